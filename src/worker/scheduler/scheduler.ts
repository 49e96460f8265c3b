// Decides what a worker does next. It does no I/O, sets no timer and reads the time only from the clock that it is
// given, so that tests can run it in simulated time. The engine asks what to do, does it, and reports back:
//
//   planLease → noteLease     planReads → noteReads     planFetches → noteFetched
//   next → noteEnd            planRelease → noteRecorded
import type { Ask, DueRow, LaneRow, LeaseRequest, LeaseResponse } from "../../queue/worker-calls.js";
import type { EndpointSender } from "../../resources/endpoints/endpoint-sender.js";
import { Line } from "../../support/line.js";
import { demandFor, type Fetch, isWaiting, planFetches, planReads, windowFor } from "./demand.js";
import { HORIZON_MS, Lane, RecentCount } from "./lane.js";
import { App, Slots } from "./slots.js";

/** How long a lane is served while others wait for its place, and how long a worker goes on without news of changes. */
export const TURN_MS = 1000;
/**
 * At most this many requests of one tick are in flight. A quick response frees its place at once, so quick receivers
 * share few connections, while slow ones still get 16,000 new requests a second. That is more than the default
 * 1,000 slots can use when responses take 100 ms. A larger burst only opens more connections.
 */
const BURST = 32;
const TICK_MS = 2;
/** Wake-ups are served in their order for at most this long, which clears a burst to 15,000 apps on a small machine. */
const BEHIND_MS = 5000;
/** Results that wait to be recorded: four windows' worth, so that only a stalled database reaches it. */
export const MAX_UNRECORDED = 6000;

export interface Clock {
  /** Monotonic milliseconds. */
  elapsed(): number;
  /** The database's time in epoch milliseconds, which rate limits follow. */
  now(): number;
}

/** A request to make. */
export interface Start {
  lane: Lane;
  row: DueRow;
  sender: EndpointSender;
  failing: boolean;
  tick: number;
}

export class Scheduler {
  /** How long to keep a lane that is rate-limited. One that opens later goes back to the database. */
  patienceMs = HORIZON_MS;
  readonly #clock: Clock;
  readonly #size: number;
  readonly #slots: Slots;
  readonly #lanes = new Map<number, Lane>();
  readonly #apps = new Map<number, App>();
  /** Lanes that wait for their rate limit, and the first time at which one opens. */
  readonly #paced = new Line<Lane>();
  #opensAt = Number.POSITIVE_INFINITY;
  /** Lanes that are left to other workers, each until a time. */
  readonly #left = new Map<number, number>();
  readonly #recentEnds = new RecentCount();
  #lastApps = { healthy: -1, failing: -1 };
  /** Since when wake-ups have been left unread. */
  #behindSince: number | undefined;
  #confirmedUntil = Number.NEGATIVE_INFINITY;
  #tick = { number: 0, at: Number.NEGATIVE_INFINITY, inFlight: 0 };
  #unrecorded = 0;
  #taking = true;

  constructor(concurrency: number, clock: Clock) {
    this.#clock = clock;
    this.#size = concurrency;
    this.#slots = new Slots(concurrency);
  }

  get laneCount(): number {
    return this.#lanes.size;
  }

  get inFlight(): number {
    return this.#size - this.#slots.all.free;
  }

  /** No lane is waiting for a slot that is free. */
  get starved(): boolean {
    return this.#slots.all.free > 0 && !this.#slots.wanted;
  }

  /** False when it is stopping, and while too many results wait to be recorded. */
  get accepting(): boolean {
    return this.#taking && this.#unrecorded < MAX_UNRECORDED;
  }

  /** From now on, lanes are only given back. */
  stopTaking(): void {
    this.#taking = false;
    for (const lane of this.#lanes.values()) this.leave(lane);
  }

  /** The lane finishes its requests and goes back. This worker does not take it again for `leftMs`. */
  leave(lane: Lane, leftMs = 0): void {
    if (lane.state === "serving") lane.stop("leaving");
    if (leftMs > 0) this.#left.set(lane.key, this.#clock.elapsed() + leftMs);
  }

  /** With `check`, it asks whether the lanes that it has are still its own and unchanged. */
  planLease(check: boolean, mayTake: boolean): LeaseRequest {
    const elapsed = this.#clock.elapsed();
    for (const [key, until] of this.#left) if (until <= elapsed) this.#left.delete(key);
    const waiting: [Lane[], Lane[]] = [[], []];
    const known: LeaseRequest["known"] = check ? {} : undefined;
    for (const lane of this.#lanes.values()) {
      if (isWaiting(lane)) waiting[lane.limits.failing ? 1 : 0].push(lane);
      if (known && lane.state !== "lost") known[lane.key] = lane.row.version;
    }

    const demand = (kind: "healthy" | "failing", lanes: Lane[], freeSlots: number): LeaseRequest["healthy"] => {
      const window = mayTake && this.accepting ? windowFor(freeSlots, this.#recentEnds.at(elapsed)) : 0;
      const wanted = demandFor(lanes, window, this.#lastApps[kind]);
      // Where others are kept out, a lane that has had its turn makes room. It has no request to wait for.
      for (const lane of lanes) {
        const hadTurn = elapsed - lane.turnStartedAt > TURN_MS && lane.servedAt > lane.turnStartedAt;
        if (window > 0 && hadTurn && (wanted.lanes === 0 || wanted.skip_apps.includes(lane.app.key))) this.leave(lane);
      }
      return wanted;
    };
    const { all, failing } = this.#slots;
    return {
      healthy: demand("healthy", waiting[0], all.free),
      failing: demand("failing", waiting[1], Math.min(all.free, failing.free)),
      skip_lanes: [...this.#left.keys()],
      behind: elapsed - (this.#behindSince ?? elapsed) > BEHIND_MS,
      known,
    };
  }

  /** `leaseEnd` is as it stood when the call was made. `prepare` gives nothing for a lane that cannot be served here. */
  noteLease(
    response: LeaseResponse,
    leaseEnd: number,
    prepare: (lane: Lane, row: LaneRow) => EndpointSender | undefined,
  ): void {
    const elapsed = this.#clock.elapsed();
    this.#lastApps = response.last_apps;
    this.#behindSince = response.more_wakeups ? (this.#behindSince ?? elapsed) : undefined;
    for (const key of response.woken) this.#lanes.get(key)?.noteMore(true);
    if (response.held) {
      this.#confirmedUntil = Math.min(leaseEnd, elapsed + TURN_MS);
      const held = new Set(response.held);
      for (const lane of this.#lanes.values()) {
        if (!held.has(lane.key)) this.#lose(lane);
        // A retry may have fallen due, or another worker may have read the lane's wake-up.
        else if (lane.inFlight > 0) lane.noteMore(true);
      }
    }
    for (const row of response.changed) {
      const lane = this.#lanes.get(row.key) ?? this.#add(row);
      lane.serve(row, this.#taking && !row.disabled && !row.paused ? prepare(lane, row) : undefined, elapsed);
      if (!this.#taking) this.leave(lane);
    }
  }

  planReads(): Ask[] {
    if (!this.accepting) return [];
    const elapsed = this.#clock.elapsed();
    const lanes = this.#filter((lane) => lane.sender !== undefined && lane.more && !this.#parked(lane));
    return planReads(lanes, windowFor(this.#slots.all.free, this.#recentEnds.at(elapsed)), elapsed);
  }

  noteReads(asks: Ask[], rows: DueRow[]): void {
    const found = new Map<number, number>();
    for (const row of rows) {
      found.set(row.endpoint_key, (found.get(row.endpoint_key) ?? 0) + 1);
      const lane = this.#lanes.get(row.endpoint_key);
      if (lane?.sender) lane.push(row);
    }
    for (const { key, count } of asks) {
      const lane = this.#lanes.get(key);
      if (!lane?.sender) continue;
      lane.noteMore(found.get(key) === count);
      this.#offer(lane);
    }
    this.#slots.unblockAll();
  }

  planFetches(): Fetch[] {
    const lanes = this.#filter((lane) => lane.unfetched(lane.buffered, 0) !== undefined);
    return this.accepting ? planFetches(lanes, this.#clock.elapsed()) : [];
  }

  noteFetched(fetches: Fetch[], payloads: (string | null)[]): void {
    for (const [index, { lane, row }] of fetches.entries()) {
      lane.notePayload(row, payloads[index] ?? null);
      this.#offer(lane);
    }
  }

  /** A disabled endpoint that has deliveries left to mark as skipped. */
  planSkip(): Lane | undefined {
    for (const lane of this.#lanes.values())
      if (lane.row.disabled && lane.more && lane.state === "serving") return lane;
    return undefined;
  }

  /** The next request to make now, if any. A lane that `mayStart` refuses is given back for good. */
  next(mayStart?: (sender: EndpointSender) => boolean): Start | undefined {
    const elapsed = this.#clock.elapsed();
    if (!this.accepting || this.#tick.inFlight >= BURST || elapsed > this.#confirmedUntil) return undefined;
    let lane = this.#slots.take();
    for (; lane && mayStart?.(lane.sender as EndpointSender) === false; lane = this.#slots.take()) {
      this.#slots.giveBack(lane.app, lane.limits.failing);
      this.leave(lane, Number.POSITIVE_INFINITY);
    }
    if (!lane) return undefined;
    const { failing } = lane.limits;
    const start = {
      lane,
      row: lane.start(elapsed),
      sender: lane.sender as EndpointSender,
      failing,
      tick: this.#tick.number,
    };
    this.#tick.inFlight++;
    lane.limits.noteStart(this.#clock.now());
    this.#offer(lane);
    return start;
  }

  /** The request has ended, and its lane's limits have been told how. `weight` is how many results it counts as. */
  noteEnd({ lane, row, failing, tick }: Start, weight: number): void {
    const elapsed = this.#clock.elapsed();
    if (tick === this.#tick.number) this.#tick.inFlight--;
    this.#unrecorded += weight;
    this.#recentEnds.add(elapsed);
    lane.end(row, elapsed);
    this.#slots.giveBack(lane.app, failing);
    this.#offer(lane);
  }

  /** How soon `noteTime` would let more start, once `next` has nothing. */
  get waitMs(): number {
    const tickMs = this.#tick.at + TICK_MS - this.#clock.elapsed();
    const burst = this.#tick.inFlight >= BURST && this.#slots.wanted ? tickMs : Number.POSITIVE_INFINITY;
    return this.#paced.head ? Math.min(burst, this.#opensAt - this.#clock.now()) : burst;
  }

  noteTime(): void {
    const elapsed = this.#clock.elapsed();
    if (elapsed - this.#tick.at >= TICK_MS) this.#tick = { number: this.#tick.number + 1, at: elapsed, inFlight: 0 };
    if (this.#opensAt > this.#clock.now()) return;
    this.#opensAt = Number.POSITIVE_INFINITY;
    const lanes: Lane[] = [];
    for (let place = this.#paced.first; place; place = place.after) lanes.push(place.item);
    for (const lane of lanes) this.#offer(lane);
  }

  /** The lanes to give back with a batch of results, of which `recording` counts each lane's. */
  planRelease(recording: ReadonlyMap<Lane, number>): Lane[] {
    const lanes = this.#filter((lane) => lane.unrecorded === (recording.get(lane) ?? 0) && this.#isDone(lane));
    for (const lane of lanes) lane.stop("releasing");
    return lanes;
  }

  /** Whether a lane could be given back with no result to wait for. */
  get hasLaneToRelease(): boolean {
    for (const lane of this.#lanes.values()) if (lane.unrecorded === 0 && this.#isDone(lane)) return true;
    return false;
  }

  noteRecorded(lane: Lane, queueId: number, weight: number): void {
    this.#unrecorded -= weight;
    lane.noteRecorded(queueId);
    if (lane.state === "lost") this.#lose(lane);
  }

  /** The lane may have been leased anew before this is known. */
  noteRelease(lane: Lane, released: boolean): void {
    if (lane.state !== "releasing") return;
    if (released) this.#lose(lane);
    else lane.stop("leaving");
  }

  /** Lanes with a backlog that another worker might serve sooner: they lack slots here, or keep this process busy. */
  busyLanes(): Lane[] {
    const elapsed = this.#clock.elapsed();
    return this.#filter(
      (lane) =>
        lane.buffered > 0 &&
        elapsed - lane.turnStartedAt > TURN_MS &&
        (lane.inFlight < lane.limits.maxInFlight || lane.recentEnds.at(elapsed) >= lane.inFlight),
    );
  }

  /** A worker that came first would otherwise keep every backlog to itself. */
  noteFairShare(share: number): void {
    for (const lane of this.busyLanes().slice(Math.max(1, share))) this.leave(lane, TURN_MS);
  }

  /** Puts the lane where it belongs: in line for a slot, among those that wait for their rate limit, or nowhere. */
  #offer(lane: Lane): void {
    const { opensAt } = lane.limits;
    if (this.#parked(lane)) lane.dropBuffer();
    else if (!lane.startable) lane.place.leave();
    else if (opensAt === 0 || opensAt <= this.#clock.now()) this.#slots.enlist(lane);
    else {
      lane.place.join(this.#paced);
      this.#opensAt = Math.min(this.#opensAt, opensAt);
    }
  }

  #parked({ limits }: Lane): boolean {
    return limits.opensAt > 0 && limits.opensAt > this.#clock.now() + this.patienceMs;
  }

  #isDone(lane: Lane): boolean {
    if (lane.state !== "serving") return lane.state === "leaving";
    if (lane.row.disabled) return !lane.more;
    return !lane.sender || (!lane.more && lane.buffered === 0) || this.#parked(lane);
  }

  #add(row: LaneRow): Lane {
    const app = this.#apps.get(row.app_key) ?? new App(row.app_key, this.#slots);
    if (app.lanes++ === 0) this.#apps.set(app.key, app);
    const lane = new Lane(row, app);
    this.#lanes.set(lane.key, lane);
    return lane;
  }

  /** It is forgotten once its results are recorded. */
  #lose(lane: Lane): void {
    lane.stop("lost");
    if (lane.unrecorded > 0) return;
    this.#lanes.delete(lane.key);
    if (--lane.app.lanes > 0) return;
    lane.app.turn.leave();
    this.#apps.delete(lane.app.key);
  }

  #filter(test: (lane: Lane) => boolean): Lane[] {
    const lanes: Lane[] = [];
    for (const lane of this.#lanes.values()) if (test(lane)) lanes.push(lane);
    return lanes;
  }
}
