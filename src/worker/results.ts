import type { Result } from "../attempts/result.js";
import type { Query } from "../database/database.js";
import type { Lane } from "./lane.js";
import { type LaneReport, settle } from "./statements.js";

interface Finished {
  lane: Lane;
  queueId: number;
  result: Result;
}

/** Attempts that have ended and are not yet in the database. They outlast an outage, so that it uses no ladder step. */
export class Results {
  #waiting: Finished[] = [];
  /** Kept as it is until it has been settled, since the database knows a repeat by its first attempt. */
  #batch: { finished: Finished[]; reports: LaneReport[] } | undefined;

  add(finished: Finished): void {
    this.#waiting.push(finished);
  }

  async settle(query: Query, workerId: string): Promise<void> {
    if (this.#batch) await this.#settleBatch(query, workerId, this.#batch);
    if (this.#waiting.length === 0) return;
    const lanes = new Set(this.#waiting.map(({ lane }) => lane));
    this.#batch = { finished: this.#waiting, reports: [...lanes].flatMap((lane) => lane.limits.takeReport() ?? []) };
    this.#waiting = [];
    await this.#settleBatch(query, workerId, this.#batch);
  }

  async #settleBatch(
    query: Query,
    workerId: string,
    batch: { finished: Finished[]; reports: LaneReport[] },
  ): Promise<void> {
    await settle(
      query,
      workerId,
      batch.finished.map(({ result }) => result),
      batch.reports,
    );
    for (const { lane, queueId } of batch.finished) lane.busy.delete(queueId);
    this.#batch = undefined;
  }
}
