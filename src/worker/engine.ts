import type { Context } from "../context.js";
import type { Query } from "../database/database.js";
import type { Transport } from "../transport/create-transport.js";
import { attemptDelivery } from "./attempt-delivery.js";
import type { Due, Lane } from "./lane.js";
import { Leases } from "./leases.js";
import { Loop } from "./loop.js";
import { RAMP_PERIOD_MS } from "./ramp.js";
import { refillLanes } from "./refill-lanes.js";
import { type AttemptNotice, reportAttempt } from "./report-attempt.js";
import { Results } from "./results.js";
import { Slots } from "./slots.js";
import { WorkerClock } from "./worker-clock.js";

export const DEFAULT_CONCURRENCY = 1000;
/** Past this, a silent connection is given up for a new one. */
const QUERY_TIMEOUT_MS = 15_000;
const POLL_MS = 200;
/** After a send in a transaction of this process, polling starts this fast and doubles. */
const EAGER_POLL_MS = 2;
/** Under load, results gather for so long, since a call costs much the same for few as for many. */
const GATHER_MS_A_RESULT = 0.2;
const MAX_GATHER_MS = 50;
const LOCKED_RETRY_MS = 10;
const UNTIL_WOKEN_MS = 60_000;

export interface EngineOptions {
  transport: Transport;
  concurrency: number;
  onAttempt?: ((attempt: AttemptNotice) => void) | undefined;
  /** Told of each call to the database that fails. The engine tries again by itself. */
  onError?: (error: unknown) => void;
}

/**
 * Delivery: one loop claims (leases lanes and reads what is due), another settles, and requests run between the
 * two. Neither loop waits for the other or for a receiver, and a failed call loses nothing.
 */
export class Engine {
  readonly #context: Context;
  readonly #options: EngineOptions;
  readonly #query: Query;
  readonly #clock = new WorkerClock();
  readonly #results = new Results();
  readonly #slots: Slots;
  readonly #leases: Leases;
  readonly #claiming: Loop;
  readonly #settling: Loop;
  #pollMs = POLL_MS;
  /** The settling loop will come round by itself. */
  #gathering = false;
  #claimedAt = performance.now();
  #unsettledSince: number | undefined;
  readonly #onIdle: (() => void)[] = [];

  constructor(context: Context, options: EngineOptions) {
    const { logger } = context;
    this.#context = context;
    this.#options = options;
    this.#query = context.database.queryWithin(QUERY_TIMEOUT_MS);
    this.#slots = new Slots(options.concurrency, this.#clock, (lane, due, done) => this.#attempt(lane, due, done));
    this.#leases = new Leases(context, options.transport, this.#slots, this.#clock);
    this.#claiming = new Loop("claim deliveries", logger, () => this.#claim(), options.onError);
    this.#settling = new Loop("record attempts", logger, () => this.#settle(), options.onError);
  }

  /** How long claiming or settling has not got through. */
  get stalledMs(): number {
    return performance.now() - Math.min(this.#claimedAt, this.#unsettledSince ?? this.#claimedAt);
  }

  /** Looks for work now and, if `eagerly`, often for a short while. */
  wake(eagerly = false): void {
    if (eagerly) this.#pollMs = EAGER_POLL_MS;
    this.#claiming.wake();
  }

  /** Resolves after a claim that leaves it with no lane, and so with nothing in flight or unsettled. */
  idle(): Promise<void> {
    this.wake();
    return new Promise((resolve) => this.#onIdle.push(resolve));
  }

  /** Starts nothing more. Resolves once the requests in flight are recorded and every lane is given back. */
  windDown(): Promise<void> {
    this.#leases.stopTaking();
    return this.idle();
  }

  /** Ends both loops and the lease, so that whatever it still holds is free at once. Never rejects. */
  async end(): Promise<void> {
    this.#leases.stopTaking();
    await Promise.all([this.#claiming.end(), this.#settling.end()]);
    // If it cannot, the lease runs out.
    await this.#leases.resign(this.#query).catch(() => {});
  }

  async #claim(): Promise<number> {
    const waiting = this.#onIdle.length;
    const nextMs = await this.#leases.exchange(this.#query);
    const moreRows = await refillLanes(this.#query, this.#leases.lanes, this.#slots);
    this.#claimedAt = performance.now();
    if (moreRows || nextMs === 0 || this.#leases.hasFinishedLane) return 0;
    if (this.#leases.lanes.size === 0) for (const resolve of this.#onIdle.splice(0, waiting)) resolve();

    const pollMs = this.#pollMs;
    this.#pollMs = Math.min(2 * pollMs, POLL_MS);
    return Math.min(pollMs, nextMs, this.#slots.rampingUp ? RAMP_PERIOD_MS : pollMs);
  }

  async #settle(): Promise<number> {
    this.#gathering = this.#results.size > 0;
    if (!this.#gathering) return UNTIL_WOKEN_MS;
    const startedAt = performance.now();
    this.#unsettledSince ??= startedAt;
    // Slots have come free. Lanes that wait for this call instead get a second claim after it.
    if (this.#leases.hasBacklog) this.#claiming.wake();
    const settled = await this.#results.settle(this.#query, this.#leases.workerId);
    if (settled > 0) this.#unsettledSince = undefined;
    if (this.#leases.hasLaneAtRest) this.#claiming.wake();

    const gatherMs = Math.min(settled * GATHER_MS_A_RESULT, MAX_GATHER_MS) - (performance.now() - startedAt);
    if (settled === 0) return LOCKED_RETRY_MS;
    return this.#slots.inFlight > 0 ? Math.floor(gatherMs) : 0;
  }

  #attempt(lane: Lane, { row }: Due, done: () => void): void {
    const queueId = row.queue_id;
    void attemptDelivery(this.#context, this.#clock, lane, row).then((result) => {
      this.#results.add({ lane, queueId, result });
      done();
      // An ordered endpoint cannot go on until this is recorded.
      if (!this.#gathering || lane.settings.ordered || this.#slots.inFlight === 0) this.#settling.wake();
      if (lane.buffered === 0 && !lane.exhausted && lane.want > 0) this.#claiming.wake();
      reportAttempt(this.#context.logger, this.#options.onAttempt, lane.settings, result);
    });
  }
}
