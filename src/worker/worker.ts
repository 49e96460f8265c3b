import { z } from "zod";
import type { Context } from "../context.js";
import type { Hint } from "../database/announcer.js";
import { type MaintenanceSchedule, scheduleMaintenance } from "../maintenance/schedule-maintenance.js";
import { adoptKey, followDatabaseKey } from "../resources/encryption.js";
import * as fields from "../support/input/fields.js";
import { parseInput } from "../support/input/parse-input.js";
import { type Duration, durationSchema } from "../support/input/time.js";
import { within } from "../support/runtime.js";
import { Sandbox } from "../support/sandbox/sandbox.js";
import { createTransport, type Transport } from "../transport/create-transport.js";
import { DEFAULT_CONCURRENCY, DEFAULT_POLL_MS, Engine } from "./engine.js";
import { listenForWork } from "./listen-for-work.js";
import type { AttemptNotice } from "./report-attempt.js";

const STALLED_MS = 30_000;
/** How long a stopping worker goes on trying to record what it has done. */
const RECORDING_MS = 4000;
const RESIGNING_MS = 1000;

export interface WorkerOptions {
  /** The maximum number of requests in flight. Default: 1,000. One app can use about half. */
  concurrency?: number | undefined;
  /**
   * Set to false to save the connection that listens for messages sent by other processes. The
   * worker then finds them by polling.
   */
  listen?: boolean | undefined;
  /**
   * How often an idle worker polls for work that it was not notified of. Default: 200 ms. Retries
   * and scheduled messages that it already knows of are sent on time regardless.
   */
  pollInterval?: Duration | undefined;
  onAttempt?: ((attempt: AttemptNotice) => void) | undefined;
}

/** @internal */
export const workerOptionsSchema = z.strictObject({
  concurrency: z.int().min(1).max(100_000).default(DEFAULT_CONCURRENCY),
  listen: z.boolean().default(true),
  pollInterval: durationSchema
    .refine((ms) => ms >= 10 && ms <= 3_600_000, "must be from 10 ms to an hour")
    .default(DEFAULT_POLL_MS),
  onAttempt: fields.callback<(attempt: AttemptNotice) => void>().optional(),
});
const stopSchema = z.strictObject({
  timeout: durationSchema.refine((ms) => ms <= 3_600_000, "must be at most an hour").default(10_000),
});

/**
 * Delivers messages and runs maintenance until stopped. Any number of workers can share one
 * database.
 */
export class Worker {
  readonly #transport: Transport;
  readonly #sandbox: Sandbox | undefined;
  readonly #engine: Engine;
  readonly #maintenance: MaintenanceSchedule;
  readonly #stopListening: (() => void)[];
  #stopped: Promise<void> | undefined;

  /** @internal */
  static async start(context: Context, options: WorkerOptions): Promise<Worker> {
    const parsed = parseInput(workerOptionsSchema, options, "options");
    await followDatabaseKey(context.database.query, context.keyring);
    await adoptKey(context);
    return new Worker(context, await scheduleMaintenance(context), parsed);
  }

  private constructor(
    context: Context,
    maintenance: MaintenanceSchedule,
    { concurrency, listen, pollInterval, onAttempt }: z.output<typeof workerOptionsSchema>,
  ) {
    this.#transport = createTransport(context.network);
    this.#sandbox = context.sandbox && new Sandbox(context.maxPayloadBytes);
    this.#engine = new Engine(context, {
      transport: this.#transport,
      sandbox: this.#sandbox,
      concurrency,
      pollMs: pollInterval,
      onAttempt,
    });
    this.#maintenance = maintenance;
    this.#stopListening = [context.announcer.listen((hint) => this.#onHint(hint))];
    if (listen) this.#stopListening.push(listenForWork(context.database, (hint) => this.#onHint(hint)));
  }

  /**
   * False if the worker is stopping, if the schema is too new for it, or if it has been unable to
   * claim work or record results for 30 seconds.
   */
  get healthy(): boolean {
    return !this.#stopped && this.#engine.stalledMs < STALLED_MS;
  }

  /**
   * Stops starting requests, waits up to `timeout` (10 s by default) for those in flight, and
   * records their results. Requests that it has to cut off go back to the queue and use up no
   * retry.
   */
  async stop(options: { timeout?: Duration | undefined } = {}): Promise<void> {
    const { timeout } = parseInput(stopSchema, options, "options");
    this.#stopped ??= this.#stop(timeout);
    return this.#stopped;
  }

  #onHint(hint: Hint): void {
    if (hint === "task") this.#maintenance.runNow();
    else this.#engine.wake(hint === "uncommitted");
  }

  async #stop(timeoutMs: number): Promise<void> {
    for (const stop of this.#stopListening) stop();
    const maintenance = this.#maintenance.stop();
    const recorded = this.#engine.windDown();
    await within(timeoutMs, recorded);
    await Promise.all([this.#transport.close(), this.#sandbox?.close()]);
    await within(RECORDING_MS, Promise.all([recorded, maintenance]));
    await within(RESIGNING_MS, this.#engine.end());
  }
}
