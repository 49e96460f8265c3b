// A worker for hosts that have no long-lived process: it delivers what is due, and returns.
import { clearTimeout, setTimeout } from "node:timers";
import type { Context } from "../context.js";
import { runMaintenance } from "../maintenance/maintenance.js";
import { nextDueTime } from "../queue/worker-calls.js";
import { adoptKey, followDatabaseKey } from "../resources/encryption.js";
import { parseInput } from "../support/input/parse-input.js";
import { type Duration, durationSchema } from "../support/input/time.js";
import { within } from "../support/runtime.js";
import { createTransport } from "../transport/create-transport.js";
import { Engine } from "./engine.js";
import type { AttemptNotice } from "./report-attempt.js";
import { workerOptionsSchema } from "./worker.js";

/** An endpoint with a `rateLimit` gets this much of its allowance in each call, and is then left for the next. */
const RATE_LIMITED_MS = 1000;
/** The end of the time limit is reserved for recording results: a fifth of it, up to this much. */
const MAX_RECORDING_MS = 2000;

export interface DeliverDueOptions {
  /** The call returns within this time; 50 seconds by default. Keep it under your platform's own limit. */
  timeout?: Duration | undefined;
  /** The maximum number of requests in flight. Default: 1,000. */
  concurrency?: number | undefined;
  onAttempt?: ((attempt: AttemptNotice) => void) | undefined;
}

export interface DeliverDueResult {
  attempts: number;
  succeeded: number;
  /** Failed attempts, most of which will be retried. A request that was cut off counts here, but uses up no retry. */
  failed: number;
  /** The time ran out before all due work was done. Call again soon. */
  timedOut: boolean;
  /** When a delivery is next due, which may be in the past. Null if nothing is waiting. */
  nextDueAt: Date | null;
}

const optionsSchema = workerOptionsSchema.pick({ concurrency: true, onAttempt: true }).extend({
  timeout: durationSchema
    .refine((ms) => ms >= 100 && ms <= 86_400_000, 'must be from 100 ms to a day, such as "50s"')
    .default(50_000),
});

/** @internal Starts nothing more once `closing` aborts. */
export async function deliverDue(
  context: Context,
  options: DeliverDueOptions,
  closing: AbortSignal,
): Promise<DeliverDueResult> {
  const { timeout, concurrency, onAttempt } = parseInput(optionsSchema, options, "options");
  const { database } = context;
  const end = performance.now() + timeout;
  const recordingMs = Math.min(MAX_RECORDING_MS, timeout / 5);
  /** The time left, minus the given share of the time reserved for recording. */
  const left = (reserved: number): number => Math.max(1, end - performance.now() - reserved * recordingMs);
  await followDatabaseKey(database.queryWithin(left(1)), context.keyring);
  await within(left(1), adoptKey(context));

  const result: DeliverDueResult = { attempts: 0, succeeded: 0, failed: 0, timedOut: false, nextDueAt: null };
  const transport = createTransport(context.network);
  let failure: unknown;
  const engine = new Engine(context, {
    transport,
    concurrency,
    onError: (error) => {
      failure = error;
    },
    onAttempt(attempt) {
      result.attempts++;
      result[attempt.succeeded ? "succeeded" : "failed"]++;
      onAttempt?.(attempt);
    },
    // A call that is shorter than an endpoint's time limit must still deliver to it, so in that case a request may
    // start with half the call's time left.
    mayStart({ schedule }) {
      const may = !closing.aborted && left(1) >= Math.min(schedule.timeout, (timeout - recordingMs) / 2);
      result.timedOut ||= !may;
      return may;
    },
  });
  const stopping = new AbortController();
  const patience = setTimeout(() => engine.stopWaiting(), RATE_LIMITED_MS);

  async function work(): Promise<true> {
    const maintaining = maintain(context, stopping.signal);
    await engine.idle();
    await maintaining;
    // Maintenance may have queued a recovery or an operational event.
    await engine.idle();
    return true;
  }

  try {
    if (!(await within(left(1), work()))) result.timedOut = true;
  } finally {
    clearTimeout(patience);
    stopping.abort();
    const recorded = engine.windDown();
    await transport.close();
    await within(left(0.4), recorded);
    await within(left(0.2), engine.end());
  }
  if (failure && engine.failing) throw failure;
  result.nextDueAt = await nextDueTime(database.queryWithin(left(0)));
  return result;
}

async function maintain(context: Context, signal: AbortSignal): Promise<void> {
  // The engine reports a database that is down, and a task that fails is logged.
  while (!signal.aborted && (await runMaintenance(context, signal).catch(() => false)));
}
