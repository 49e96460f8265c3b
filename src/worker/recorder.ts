// Attempts that have ended and are not yet in the database. They are kept through a database outage, so that the outage
// uses up no retry.
import type { Query } from "../database/database.js";
import { sqlState } from "../database/database-error.js";
import { type Recorded, type Recording, recordResults } from "../queue/worker-calls.js";
import type { Result } from "../resources/history/result.js";
import type { Lane } from "./scheduler/lane.js";
import type { Scheduler } from "./scheduler/scheduler.js";

/**
 * A result counts once more for each this many characters of text in it, so that one limit covers
 * both count and size.
 */
const BYTES_A_WEIGHT = 2048;
/** A larger batch is no cheaper for each result, and keeps its lanes locked longer. */
const MAX_BATCH_WEIGHT = 2000;
/** Postgres has refused the values themselves: bad data, a constraint, or a limit of its own. */
const REFUSED_VALUES = /^(22|23|54)/;
const REFUSED_RETRY_MS = 5000;

export interface Finished {
  lane: Lane;
  queueId: number;
  result: Result;
  weight: number;
}

export function weigh({ url, response = "", response_headers = "", error = "" }: Result): number {
  return 1 + Math.floor((url.length + response.length + response_headers.length + error.length) / BYTES_A_WEIGHT);
}

export class Recorder {
  readonly #scheduler: Scheduler;
  #waiting: Finished[] = [];
  /** Results that Postgres refuses. Each is tried alone now and then, and its delivery is not sent again meanwhile. */
  readonly #refused: Finished[] = [];
  #refusedAt = 0;
  #batchWeight = MAX_BATCH_WEIGHT;

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  add(finished: Finished): void {
    this.#waiting.push(finished);
  }

  /**
   * Records one batch, and gives back the lanes that are done. Undefined if there is nothing to do.
   * `ordered` says that an ordered endpoint can now go on.
   */
  async record(query: Query, workerId: string): Promise<(Recorded & { count: number; ordered: boolean }) | undefined> {
    const retrying = this.#refused.length > 0 && performance.now() - this.#refusedAt > REFUSED_RETRY_MS;
    const batch = retrying ? this.#refused.splice(0, 1) : this.#takeBatch();
    const counts = new Map<Lane, number>();
    for (const { lane } of batch) counts.set(lane, (counts.get(lane) ?? 0) + 1);
    const releasing = this.#scheduler.planRelease(counts);
    for (const lane of releasing) counts.set(lane, counts.get(lane) ?? 0);
    if (counts.size === 0) return undefined;

    let recorded: Recorded;
    try {
      recorded = await recordResults(query, workerId, toRecording([...counts.keys()], batch));
    } catch (error) {
      for (const lane of counts.keys()) lane.limits.noteReported(false);
      for (const lane of releasing) this.#scheduler.noteRelease(lane, false);
      this.#putBack(batch, error);
      throw error;
    }

    this.#batchWeight = Math.min(MAX_BATCH_WEIGHT, 2 * this.#batchWeight);
    const locked = new Set(recorded.locked);
    const changed = new Set(recorded.changed);
    for (const lane of counts.keys()) lane.limits.noteReported(!locked.has(lane.key));
    let count = 0;
    for (const finished of batch) {
      if (locked.has(finished.lane.key)) this.#waiting.push(finished);
      else {
        this.#scheduler.noteRecorded(finished.lane, finished.queueId, finished.weight);
        count++;
      }
    }
    for (const lane of releasing) this.#scheduler.noteRelease(lane, !locked.has(lane.key) && !changed.has(lane.key));
    if (locked.size > 0) this.#stopLockedLanes(locked);
    return { ...recorded, count, ordered: batch.some(({ lane }) => lane.row.ordered) };
  }

  /** The results of lanes that stay locked must not use up the bound that all lanes share. */
  #stopLockedLanes(locked: Set<number>): void {
    const stuck = this.#waiting.filter(({ lane }) => locked.has(lane.key));
    if (stuck.reduce((sum, { weight }) => sum + weight, 0) < MAX_BATCH_WEIGHT) return;
    for (const { lane } of stuck) this.#scheduler.leave(lane);
  }

  #takeBatch(): Finished[] {
    let count = 0;
    for (let weight = 0; weight < this.#batchWeight && count < this.#waiting.length; count++) {
      weight += this.#waiting[count]?.weight ?? 0;
    }
    return this.#waiting.splice(0, count);
  }

  /** Halve the next batch, until the result that cannot be recorded is alone and blocks nothing else. */
  #putBack(batch: Finished[], error: unknown): void {
    // The call may have committed even though it failed.
    for (const { result } of batch) result.repeated = true;
    if (batch.length > 1) {
      this.#batchWeight = Math.floor(batch.length / 2);
      this.#waiting = [...batch, ...this.#waiting];
    } else if (REFUSED_VALUES.test(sqlState(error) ?? "")) {
      this.#refused.push(...batch);
      this.#refusedAt = performance.now();
    } else this.#waiting.push(...batch);
  }
}

function toRecording(lanes: Lane[], batch: Finished[]): Recording {
  return {
    lanes: lanes.map((lane) => lane.key),
    versions: lanes.map((lane) => (lane.state === "releasing" ? lane.row.version : null)),
    pacedUntil: lanes.map((lane) => Math.ceil(lane.limits.pacedUntil) || null),
    results: batch.map(({ result }) => result),
    reports: lanes.flatMap((lane) => lane.limits.takeReport() ?? []),
  };
}
