// Does what the scheduler decides. Three loops run side by side: one claims (leases lanes and reads what is due), one
// records, and one renews the lease. None waits for another or for a receiver, and a call that fails loses nothing.
import { randomUUID } from "node:crypto";
import { clearTimeout, setTimeout } from "node:timers";
import type { Context } from "../context.js";
import type { Query } from "../database/database.js";
import { assertMigrated } from "../database/migrations.js";
import { skipPendingBatch } from "../queue/lanes.js";
import {
  endLease,
  type LaneRow,
  type LeaseResponse,
  leaseLanes,
  readDeliveries,
  readPayloads,
  renewLease,
} from "../queue/worker-calls.js";
import { openCredentials } from "../resources/endpoints/credentials.js";
import { EndpointSender } from "../resources/endpoints/endpoint-sender.js";
import type { Result } from "../resources/history/result.js";
import { resolveFormat } from "../resources/profiles/resolve-format.js";
import { openTransformer } from "../resources/transformations/transformer.js";
import { PosthornError } from "../support/errors.js";
import type { Sandbox } from "../support/sandbox/sandbox.js";
import type { Transport } from "../transport/create-transport.js";
import { attemptDelivery } from "./attempt-delivery.js";
import { Loop, type Pause } from "./loop.js";
import { Recorder, weigh } from "./recorder.js";
import { type AttemptNotice, reportAttempt } from "./report-attempt.js";
import { HORIZON_MS, isLarge, type Lane, SMALL_PAYLOAD_BYTES } from "./scheduler/lane.js";
import { Scheduler, type Start } from "./scheduler/scheduler.js";
import { WorkerClock } from "./worker-clock.js";

export const DEFAULT_CONCURRENCY = 1000;
export const DEFAULT_POLL_MS = 200;
/**
 * The lease is renewed while requests run, so it need not cover their time limit, and a crashed worker's lanes are
 * taken over within seconds.
 */
const LEASE_MS = 10_000;
const HEARTBEAT_MS = 2000;
/** After this long, a connection that does not respond is replaced with a new one. */
const QUERY_TIMEOUT_MS = 15_000;
/** A worker that has been stuck for this long lets its lease run out, so that others take its endpoints. */
const GIVE_UP_MS = 20_000;
/** Calls that cost little more for many lanes or results than for few are spaced by this much for each. */
const SPACING_MS = 0.2;
const MAX_GATHER_MS = 100;
const LOCKED_RETRY_MS = 10;

export interface EngineOptions {
  transport: Transport;
  /** Defaults to the context's sandbox. Without one, endpoints that have a transformation are left to other workers. */
  sandbox?: Sandbox | undefined;
  concurrency: number;
  pollMs?: number | undefined;
  onAttempt?: ((attempt: AttemptNotice) => void) | undefined;
  /** Called for each database call that fails. The engine retries by itself. */
  onError?: (error: unknown) => void;
  /** Asked before each request. A lane that may not start one is given back, and not taken again. */
  mayStart?: (sender: EndpointSender) => boolean;
}

export class Engine {
  readonly #id = randomUUID();
  readonly #context: Context;
  readonly #options: EngineOptions;
  readonly #query: Query;
  readonly #clock = new WorkerClock();
  readonly #scheduler: Scheduler;
  readonly #recorder: Recorder;
  readonly #claiming: Loop;
  readonly #recording: Loop;
  readonly #heartbeat: Loop;
  readonly #onIdle: (() => void)[] = [];
  #timer: { at: number; handle: NodeJS.Timeout } | undefined;
  #leaseEnd = Number.NEGATIVE_INFINITY;
  #checkedAt = Number.NEGATIVE_INFINITY;
  #commitExpectedAt = Number.NEGATIVE_INFINITY;
  #freeDead = true;
  #schemaVersion = 0;
  #outdated = false;
  #patient = true;
  /** The next claim is due when this many more requests have started. */
  #startsUntilClaim = 0;
  /** The recording loop will run again by itself. */
  #gathering = false;

  constructor(context: Context, options: EngineOptions) {
    const { logger } = context;
    this.#context = context;
    this.#options = options;
    this.#query = context.database.queryWithin(QUERY_TIMEOUT_MS);
    this.#scheduler = new Scheduler(options.concurrency, this.#clock);
    this.#recorder = new Recorder(this.#scheduler);
    const renewalQuery = context.database.queryWithin(LEASE_MS / 2);
    this.#heartbeat = new Loop("renew its lease", logger, () => this.#renew(renewalQuery), options.onError);
    this.#claiming = new Loop("claim deliveries", logger, () => this.#claim(), options.onError);
    this.#recording = new Loop("record attempts", logger, () => this.#record(), options.onError);
  }

  /** How long claiming, recording or renewing the lease has gone without success. */
  get stalledMs(): number {
    if (this.#outdated) return Number.POSITIVE_INFINITY;
    return Math.max(this.#claiming.stalledMs, this.#recording.stalledMs, this.#heartbeat.stalledMs);
  }

  get failing(): boolean {
    return this.#claiming.failing || this.#recording.failing || this.#heartbeat.failing;
  }

  /** Looks for work now. If a sender has yet to commit, it goes on looking, less often as time passes. */
  wake(commitExpected = false): void {
    if (commitExpected) this.#commitExpectedAt = performance.now();
    this.#claiming.wake();
  }

  /** Resolves after a claim that leaves it with no lane, and so with nothing in flight or unrecorded. */
  idle(): Promise<void> {
    this.wake();
    return new Promise((resolve) => this.#onIdle.push(resolve));
  }

  /** From now on it waits for no rate limit, and gives such lanes back. */
  stopWaiting(): void {
    this.#patient = false;
    this.wake();
  }

  /** Starts nothing more. Resolves once the requests in flight are recorded and every lane is given back. */
  windDown(): Promise<void> {
    this.#scheduler.stopTaking();
    this.#recording.wake();
    return this.idle();
  }

  /** Ends the loops and the lease, so that other workers free whatever it still holds. Never rejects. */
  async end(): Promise<void> {
    this.#scheduler.stopTaking();
    clearTimeout(this.#timer?.handle);
    await Promise.all([this.#claiming.end(), this.#recording.end(), this.#heartbeat.end()]);
    // If this fails, the lease expires by itself.
    await endLease(this.#query, this.#id).catch(() => {});
  }

  get #stuck(): boolean {
    return Math.max(this.#claiming.stalledMs, this.#recording.stalledMs) > GIVE_UP_MS;
  }

  async #renew(query: Query): Promise<Pause> {
    if (this.#stuck) return { skippedMs: HORIZON_MS };
    const askedAt = performance.now();
    const share = await renewLease(query, this.#id, LEASE_MS, this.#scheduler.busyLanes().length);
    const lapsed = this.#leaseEnd < performance.now();
    this.#leaseEnd = askedAt + LEASE_MS;
    // If this worker's lease lapsed, the other workers' probably did too, so give them one renewal interval before
    // freeing their lanes.
    this.#freeDead ||= !lapsed;
    if (share !== null) this.#scheduler.noteFairShare(share);
    if (lapsed) this.#claiming.wake();
    return HEARTBEAT_MS;
  }

  async #claim(): Promise<Pause> {
    const scheduler = this.#scheduler;
    // Without a lease, other workers would free whatever it took.
    if (this.#leaseEnd < performance.now() && scheduler.laneCount === 0) return this.#idleWithoutLease();
    const waiters = this.#onIdle.length;
    const lease = await this.#lease();
    if (!lease) return 0;
    const read = await this.#read();
    const fetched = await this.#fetch();
    const skipped = await this.#skip();
    if (scheduler.hasLaneToRelease && !this.#gathering) this.#recording.wake();

    // Under load the next claim waits until half of this one has started, so that claims stay large.
    this.#startsUntilClaim = Math.ceil(read / 2);
    const more = lease.more && scheduler.accepting;
    if (fetched || skipped || (more && (this.#startsUntilClaim === 0 || scheduler.starved))) return 0;
    if (scheduler.laneCount === 0) for (const resolve of this.#onIdle.splice(0, waiters)) resolve();
    return this.#pauseAfter(lease.response);
  }

  #idleWithoutLease(): Pause {
    if (!this.#scheduler.accepting) for (const resolve of this.#onIdle.splice(0)) resolve();
    return { skippedMs: HEARTBEAT_MS };
  }

  #pauseAfter({ now, next_due, locked, held }: LeaseResponse): number {
    const { laneCount } = this.#scheduler;
    const pollMs = this.#options.pollMs ?? DEFAULT_POLL_MS;
    return Math.min(
      laneCount === 0 ? pollMs : held ? Math.min(pollMs, DEFAULT_POLL_MS) : this.#checkDueInMs(),
      locked ? LOCKED_RETRY_MS : pollMs,
      // So a commit is found within a quarter of the time that its transaction stayed open after the send.
      1 + (performance.now() - this.#commitExpectedAt) / 4,
      // Never retry immediately, because the lane may be locked or the two clocks may differ slightly.
      Math.max(1, Math.ceil((next_due ?? Number.POSITIVE_INFINITY) - now)),
    );
  }

  /**
   * The cost of checking every lane grows with their number, so a worker with many does it only as often as it polls.
   */
  #checkDueInMs(): number {
    return this.#checkedAt + Math.min(this.#scheduler.laneCount * SPACING_MS, DEFAULT_POLL_MS) - performance.now();
  }

  /** Undefined if the schema has been migrated, and the call must be made again. */
  async #lease(): Promise<{ response: LeaseResponse; more: boolean } | undefined> {
    const askedAt = performance.now();
    const leaseEnd = this.#leaseEnd;
    const request = this.#scheduler.planLease(this.#checkDueInMs() <= 0, leaseEnd > askedAt && !this.#stuck);
    const freeDead = this.#freeDead && leaseEnd > askedAt && !this.#stuck;
    const response = await leaseLanes(this.#query, this.#id, request, { schemaVersion: this.#schemaVersion, freeDead });
    if ("schema_version" in response) return this.#checkSchema(response.schema_version);

    if (freeDead) this.#freeDead = false;
    if (response.held) this.#checkedAt = askedAt;
    this.#clock.sync(response.now, response.frozen, askedAt, performance.now());
    // The test kit's clock does not move by itself.
    this.#scheduler.patienceMs = this.#patient && !response.frozen ? HORIZON_MS : 0;
    this.#scheduler.noteLease(response, leaseEnd, (lane, row) => this.#prepare(lane, row));
    const looked = request.healthy.lanes > 0 || request.behind;
    return { response, more: response.more_lanes || (response.more_wakeups && looked) };
  }

  async #checkSchema(version: number): Promise<undefined> {
    try {
      await assertMigrated(this.#query, this.#context.database.schema);
    } catch (error) {
      this.#outdated ||= error instanceof PosthornError && error.code === "schema_too_new";
      if (this.#outdated) {
        this.#scheduler.stopTaking();
        this.#recording.wake();
        if (this.#scheduler.laneCount === 0) for (const resolve of this.#onIdle.splice(0)) resolve();
      }
      throw error;
    }
    this.#schemaVersion = version;
    return undefined;
  }

  #prepare(lane: Lane, row: LaneRow): EndpointSender | undefined {
    const { keyring, logger } = this.#context;
    try {
      const credentials = openCredentials(keyring, row.credentials, row.oauth);
      const transformer =
        row.transformation === null
          ? undefined
          : openTransformer(
              this.#context,
              this.#options.sandbox ?? this.#context.sandbox,
              { appKey: row.app_key, endpointId: row.id },
              row.transformation,
            );
      return new EndpointSender(this.#options.transport, resolveFormat(row), row.url, credentials, transformer);
    } catch (error) {
      logger.error({ endpoint: row.id, err: error }, "cannot send to an endpoint; its deliveries wait");
      // Another worker may have the key or the sandbox that this one lacks.
      this.#scheduler.leave(lane, LEASE_MS);
      return undefined;
    }
  }

  /** Returns how many deliveries it read. */
  async #read(): Promise<number> {
    const asks = this.#scheduler.planReads();
    const rows = asks.length > 0 ? await readDeliveries(this.#query, this.#id, asks, SMALL_PAYLOAD_BYTES) : [];
    this.#scheduler.noteReads(asks, rows);
    this.#scheduler.noteTime();
    this.#startAll();
    return rows.length;
  }

  async #fetch(): Promise<boolean> {
    const fetches = this.#scheduler.planFetches();
    if (fetches.length === 0) return false;
    const appKeys = fetches.map(({ lane }) => lane.app.key);
    const messageIds = fetches.map(({ row }) => row.message_id);
    this.#scheduler.noteFetched(fetches, await readPayloads(this.#query, appKeys, messageIds));
    this.#startAll();
    return true;
  }

  /** One batch per round, so that a disabled endpoint's huge backlog does not delay other lanes. */
  async #skip(): Promise<boolean> {
    const lane = this.#scheduler.planSkip();
    lane?.noteMore(await skipPendingBatch(this.#query, lane.key));
    return lane !== undefined;
  }

  #startAll(): void {
    const scheduler = this.#scheduler;
    for (let start = scheduler.next(this.#options.mayStart); start; start = scheduler.next(this.#options.mayStart)) {
      if (--this.#startsUntilClaim === 0) this.#claiming.wake();
      const started = start;
      void attemptDelivery(this.#context, this.#clock, start).then((result) => this.#finish(started, result));
    }

    const { waitMs } = scheduler;
    if (waitMs === Number.POSITIVE_INFINITY) return;
    const at = performance.now() + waitMs;
    if (this.#timer && this.#timer.at < at + 1) return;
    clearTimeout(this.#timer?.handle);
    const handle = setTimeout(
      () => {
        this.#timer = undefined;
        scheduler.noteTime();
        this.#startAll();
      },
      Math.max(1, Math.ceil(waitMs)),
    );
    this.#timer = { at, handle };
  }

  #finish(start: Start, result: Result): void {
    const { lane, row } = start;
    const weight = weigh(result);
    this.#scheduler.noteEnd(start, weight);
    this.#recorder.add({ lane, queueId: row.queue_id, result, weight });
    // A row that has aged into the old heap would keep its payload alive until the next full collection.
    row.payload = null;
    this.#startAll();
    // An ordered endpoint cannot go on until this is recorded.
    if (!this.#gathering || lane.row.ordered || this.#scheduler.inFlight === 0) this.#recording.wake();
    if ((lane.more && lane.buffered === 0 && !lane.row.ordered) || isLarge(row)) this.#claiming.wake();
    reportAttempt(this.#context.logger, this.#options.onAttempt, lane.row, result);
  }

  async #record(): Promise<Pause> {
    const scheduler = this.#scheduler;
    const startedAt = performance.now();
    const wasAccepting = scheduler.accepting;
    this.#gathering = true;
    const recorded = await this.#recorder.record(this.#query, this.#id);
    if (!recorded) {
      this.#gathering = false;
      return { skippedMs: HEARTBEAT_MS };
    }

    const dueInMs = (recorded.next_due ?? Number.POSITIVE_INFINITY) - this.#clock.now();
    const awaited = this.#onIdle.length > 0 && scheduler.laneCount === 0;
    const dueSoon = dueInMs < (this.#options.pollMs ?? DEFAULT_POLL_MS);
    if (awaited || dueSoon || !wasAccepting || recorded.changed.length > 0 || recorded.ordered) this.#claiming.wake();
    if (recorded.count === 0) return recorded.locked.length + recorded.changed.length > 0 ? LOCKED_RETRY_MS : 0;
    if (scheduler.inFlight === 0) return 0;
    return Math.floor(Math.min(recorded.count * SPACING_MS, MAX_GATHER_MS) - (performance.now() - startedAt));
  }
}
