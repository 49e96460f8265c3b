import type { AppShare } from "./app-share.js";
import type { Due, Lane } from "./lane.js";
import { Ramp } from "./ramp.js";
import type { WorkerClock } from "./worker-clock.js";

/** So many requests an app may have, whatever else goes on, so that a small worker can be filled. */
const UNCOUNTED = 8;

/**
 * Hands out the worker's slots: in turns between apps, then between an app's lanes.
 *
 * A request cannot be taken back once it hangs, so turns alone are not enough. An app may only take a slot while it
 * leaves about as many free as it holds. An endpoint's first request may dig deeper, so that one app's healthy
 * endpoints get past its hanging ones. Failing endpoints share half of the slots by the same rule.
 */
export class Slots {
  readonly size: number;
  free: number;
  failingFree: number;
  /** On the monotonic clock. Past it, another worker may have the lanes. */
  leaseEnd = 0;
  readonly #clock: WorkerClock;
  readonly #attempt: (lane: Lane, due: Due, done: () => void) => void;
  /** Apps with a lane that waits for its first request, and apps with any other that waits. */
  readonly #firstTurns = new Set<AppShare>();
  readonly #turns = new Set<AppShare>();
  readonly #ramp = new Ramp();

  /** `attempt` calls `done` later, when the request has ended. */
  constructor(size: number, clock: WorkerClock, attempt: (lane: Lane, due: Due, done: () => void) => void) {
    this.size = size;
    this.free = size;
    this.failingFree = Math.ceil(size / 2);
    this.#clock = clock;
    this.#attempt = attempt;
  }

  get inFlight(): number {
    return this.size - this.free;
  }

  /** How many more requests could start now, besides endpoints' first ones. */
  get room(): number {
    return Math.min(this.free, this.#ramp.limit - this.inFlight);
  }

  roomFor(app: AppShare): number {
    return Math.min(this.room, Math.ceil((this.free - app.inFlight + UNCOUNTED) / 2));
  }

  /** For each round, before it reads. */
  adjust(): void {
    this.#ramp.adjust(this.inFlight);
  }

  /** Puts the lane in line if it could start a request, and takes it out if not. */
  offer(lane: Lane): void {
    const { app, limits } = lane;
    if (lane.buffered === 0 || lane.inFlight >= limits.maxInFlight || this.#waitsForOpening(lane)) {
      app.withdraw(lane);
      return;
    }
    app.enlist(lane);
    (app.first.has(lane) ? this.#firstTurns : this.#turns).add(app);
  }

  /** Starts all that may start. */
  fill(): void {
    if (performance.now() > this.leaseEnd) return;
    this.#serve(this.#firstTurns, true);
    this.#serve(this.#turns, false);
  }

  #serve(turns: Set<AppShare>, first: boolean): void {
    const blocked: AppShare[] = [];
    // An app that is served goes to the back of the set, where this loop meets it again.
    for (const app of turns) {
      if ((first ? this.free : this.room) <= 0) break;
      turns.delete(app);
      const lane = first ? this.#firstLane(app) : this.#otherLane(app);
      if (lane) this.#start(lane);
      if ((first ? app.first.size : app.extra.size + app.failing.size) === 0) continue;
      if (lane) turns.add(app);
      else blocked.push(app);
    }
    for (const app of blocked) turns.add(app);
  }

  #firstLane(app: AppShare): Lane | undefined {
    return this.free > (app.inFlight - UNCOUNTED) / 4 ? app.first.values().next().value : undefined;
  }

  #otherLane(app: AppShare): Lane | undefined {
    if (this.roomFor(app) <= 0) return undefined;
    const mayFail = this.failingFree > Math.max(0, app.failingInFlight - 1);
    return (app.failing.size > 0 && mayFail ? app.failing : app.extra).values().next().value;
  }

  #start(lane: Lane): void {
    const { app } = lane;
    app.withdraw(lane);
    const due = lane.shift();
    if (!due) return;

    const failing = lane.limits.failing ? 1 : 0;
    const count = (change: number): void => {
      this.free -= change;
      this.failingFree -= change * failing;
      app.inFlight += change;
      app.failingInFlight += change * failing;
      lane.inFlight += change;
      lane.servedAt = performance.now();
    };
    count(1);
    this.#attempt(lane, due, () => {
      this.#ramp.noteEnd(this.inFlight);
      count(-1);
      app.ends++;
      lane.freePayload(due);
      this.offer(lane);
      this.fill();
    });
    this.offer(lane);
  }

  #waitsForOpening(lane: Lane): boolean {
    const { opensAt } = lane.limits;
    if (opensAt === 0) return false;
    const wait = opensAt - this.#clock.now();
    if (wait <= 0) return false;
    if (lane.parked) {
      lane.dropBuffer();
      return true;
    }
    lane.timer ??= setTimeout(() => {
      lane.timer = undefined;
      this.offer(lane);
      this.fill();
    }, Math.ceil(wait));
    return true;
  }
}
