/** How fast a best reading is distrusted, so that drift between the two clocks is followed. */
const DRIFT_PER_MS = 0.001;
/** A reading this far ahead is a step of the database's clock, or a stall that the next reading mends. */
const STEP_MS = 1000;

/** The database's time, carried forward on the monotonic clock. It errs late, so that nothing is ever done early. */
export class WorkerClock {
  #offset = Number.POSITIVE_INFINITY;
  #syncedAt = 0;
  #frozenAt: number | undefined;

  /** The test kit's clock stands still. */
  get frozen(): boolean {
    return this.#frozenAt !== undefined;
  }

  /** Epoch milliseconds. */
  now(): number {
    return this.#frozenAt ?? performance.now() + this.#offset;
  }

  /** `askedAt` is `performance.now()` from before the question was sent. */
  sync(databaseNow: number, frozen: boolean, askedAt: number): void {
    this.#frozenAt = frozen ? Math.round(databaseNow) : undefined;
    const reading = databaseNow - askedAt;
    const best = this.#offset + (askedAt - this.#syncedAt) * DRIFT_PER_MS;
    this.#offset = reading > best + STEP_MS ? reading : Math.min(reading, best);
    this.#syncedAt = askedAt;
  }
}
