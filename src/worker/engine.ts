import type { Context } from "../context.js";
import type { Query } from "../database/database.js";
import { createTransport, type Transport } from "../transport/create-transport.js";
import { Alarm } from "./alarm.js";
import { attemptDelivery } from "./attempt-delivery.js";
import type { Due, Lane } from "./lane.js";
import { Leases } from "./leases.js";
import { refillLanes } from "./refill-lanes.js";
import { type AttemptNotice, reportAttempt } from "./report-attempt.js";
import { Results } from "./results.js";
import { Slots } from "./slots.js";
import { WorkerClock } from "./worker-clock.js";

/** Past this, a silent connection is given up for a new one. */
const QUERY_TIMEOUT_MS = 15_000;

/** Delivery, one round at a time: settle, lease, read. Requests run on between the rounds, and during them. */
export class Engine {
  /** Rings when a round would have something to do. */
  readonly alarm = new Alarm();
  readonly #context: Context;
  readonly #onAttempt: ((attempt: AttemptNotice) => void) | undefined;
  readonly #query: Query;
  readonly #transport: Transport;
  readonly #clock = new WorkerClock();
  readonly #results = new Results();
  readonly #slots: Slots;
  readonly #leases: Leases;

  constructor(context: Context, concurrency: number, onAttempt?: (attempt: AttemptNotice) => void) {
    this.#context = context;
    this.#onAttempt = onAttempt;
    this.#query = context.database.queryWithin(QUERY_TIMEOUT_MS);
    this.#transport = createTransport(context.network);
    this.#slots = new Slots(concurrency, this.#clock, (lane, due, done) => this.#attempt(lane, due, done));
    this.#leases = new Leases(context, this.#transport, this.#slots, this.#clock);
  }

  /** It holds no lane, so nothing is in flight or unsettled. */
  get idle(): boolean {
    return this.#leases.lanes.size === 0;
  }

  get woundDown(): boolean {
    return !this.#leases.taking;
  }

  /** Throws if the database does. Nothing is lost by that: the next round picks up where this one was. */
  async round(): Promise<void> {
    await this.#results.settle(this.#query, this.#leases.workerId);
    const moreLanes = await this.#leases.exchange(this.#query);
    const moreRows = await refillLanes(this.#query, this.#leases.lanes, this.#slots);
    if (moreLanes || moreRows || this.#leases.hasFinishedLane) this.alarm.ring();
  }

  /** Starts no more requests. Further rounds settle those in flight and give the lanes back. */
  windDown(): void {
    this.#leases.stopTaking();
    this.alarm.ring();
  }

  /** Ends the requests in flight, and the idle connections. */
  abortRequests(): Promise<void> {
    return this.#transport.close();
  }

  /** Ends the lease, so that whatever is still held is free at once. */
  async resign(): Promise<void> {
    await this.#query("delete from posthorn.workers where id = $1", [this.#leases.workerId]);
  }

  #attempt(lane: Lane, { row }: Due, done: () => void): void {
    const queueId = row.queue_id;
    void attemptDelivery(this.#context, this.#clock, lane, row).then((result) => {
      this.#results.add({ lane, queueId, result });
      this.alarm.ring();
      done();
      reportAttempt(this.#context.logger, this.#onAttempt, lane.settings, result);
    });
  }
}
