import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import type { Context } from "../context.js";
import type { Hint } from "../database/announcer.js";
import { adoptKey, followDatabaseKey } from "../encryption/database-key.js";
import { type Duration, durationSchema } from "../input/duration.js";
import * as fields from "../input/fields.js";
import { parseInput } from "../input/parse-input.js";
import { Engine } from "./engine.js";
import { listenForWork } from "./listen-for-work.js";
import type { AttemptNotice } from "./report-attempt.js";
import { type MaintenanceSchedule, scheduleMaintenance } from "./schedule-maintenance.js";

export const DEFAULT_CONCURRENCY = 1000;
export const POLL_MS = 200;
/** After a send in a transaction of this process, polling starts this fast and doubles. */
const EAGER_POLL_MS = 2;
const MAX_BACKOFF_MS = 2000;
const STALLED_MS = 30_000;
/** How long a stopping worker goes on trying to record what it has done. */
const RECORDING_MS = 5000;

export interface WorkerOptions {
  /** Requests in flight at most; 1,000 by default. One app can take about half. */
  concurrency?: number | undefined;
  /** False saves the connection that listens for other processes' sends, which are then found by polling. */
  listen?: boolean | undefined;
  onAttempt?: ((attempt: AttemptNotice) => void) | undefined;
}

const optionsSchema = z.strictObject({
  concurrency: z.int().min(1).max(100_000).default(DEFAULT_CONCURRENCY),
  listen: z.boolean().default(true),
  onAttempt: fields.callback<(attempt: AttemptNotice) => void>().optional(),
});
const stopSchema = z.strictObject({
  timeout: durationSchema.refine((ms) => ms <= 3_600_000, "must be at most an hour").default(10_000),
});

/** Delivers and maintains until stopped. Any number can share one database. */
export class Worker {
  readonly #context: Context;
  readonly #engine: Engine;
  readonly #maintenance: MaintenanceSchedule;
  readonly #stopListening: (() => void)[];
  readonly #loop: Promise<void>;
  #pollMs = POLL_MS;
  #lastRoundAt = performance.now();
  #stopped: Promise<void> | undefined;
  #abandoned = false;

  /** @internal */
  static async start(context: Context, options: WorkerOptions): Promise<Worker> {
    const parsed = parseInput(optionsSchema, options, "options");
    await followDatabaseKey(context.database.query, context.keyring);
    await adoptKey(context);
    return new Worker(context, parsed);
  }

  private constructor(context: Context, { concurrency, listen, onAttempt }: z.output<typeof optionsSchema>) {
    this.#context = context;
    this.#engine = new Engine(context, concurrency, onAttempt);
    this.#maintenance = scheduleMaintenance(context);
    this.#stopListening = [context.announcer.listen((hint) => this.#onHint(hint))];
    if (listen) this.#stopListening.push(listenForWork(context.database, () => this.#onHint("committed")));
    this.#loop = this.#run();
  }

  /** False once it is stopping, and while it has not completed a round with the database for 30 seconds. */
  get healthy(): boolean {
    return !this.#stopped && performance.now() - this.#lastRoundAt < STALLED_MS;
  }

  /**
   * Starts nothing more, waits up to `timeout` (10 s by default) for the requests in flight, and records them. Those
   * that it has to cut off go back to the queue with no step of their ladder used.
   */
  async stop(options: { timeout?: Duration | undefined } = {}): Promise<void> {
    const { timeout } = parseInput(stopSchema, options, "options");
    this.#stopped ??= this.#stop(timeout);
    return this.#stopped;
  }

  #onHint(hint: Hint): void {
    if (hint === "task") this.#maintenance.runNow();
    if (hint === "uncommitted") this.#pollMs = EAGER_POLL_MS;
    this.#engine.alarm.ring();
  }

  async #run(): Promise<void> {
    const { logger } = this.#context;
    for (let failures = 0; !this.#abandoned; ) {
      try {
        await this.#engine.round();
        this.#lastRoundAt = performance.now();
        if (failures > 0) logger.info("the worker has reached the database again");
        failures = 0;
      } catch (error) {
        if (failures++ % 30 === 0) logger.error({ err: error }, "the worker cannot use the database, and keeps trying");
        await sleep(Math.min(50 * 2 ** failures, MAX_BACKOFF_MS));
        this.#engine.alarm.ring();
      }
      if (this.#stopped && this.#engine.idle) return;
      const pollMs = this.#pollMs;
      this.#pollMs = Math.min(2 * pollMs, POLL_MS);
      await this.#engine.alarm.sleep(pollMs);
    }
  }

  async #stop(timeoutMs: number): Promise<void> {
    for (const stop of this.#stopListening) stop();
    this.#engine.windDown();
    const maintenance = this.#maintenance.stop();
    await atMost(timeoutMs, this.#loop);
    await this.#engine.abortRequests();
    const recorded = this.#loop.then(() => this.#engine.resign()).catch(() => {});
    await atMost(RECORDING_MS, Promise.all([recorded, maintenance]));
    this.#abandoned = true;
  }
}

async function atMost(milliseconds: number, work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([work, new Promise((resolve) => (timer = setTimeout(resolve, milliseconds)))]);
  clearTimeout(timer);
}
