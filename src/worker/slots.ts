import type { AppShare } from "./app-share.js";
import type { Due, Lane } from "./lane.js";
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
  readonly #turns = new Set<AppShare>();

  /** `attempt` calls `done` later, when the request has ended. */
  constructor(size: number, clock: WorkerClock, attempt: (lane: Lane, due: Due, done: () => void) => void) {
    this.size = size;
    this.free = size;
    this.failingFree = Math.ceil(size / 2);
    this.#clock = clock;
    this.#attempt = attempt;
  }

  /** How many more requests the app could start now. */
  roomFor(app: AppShare): number {
    return Math.min(this.free, Math.ceil((this.free - app.inFlight + UNCOUNTED) / 2));
  }

  /** Puts the lane in line if it could start a request, and takes it out if not. */
  offer(lane: Lane): void {
    const { app, limits } = lane;
    if (lane.buffered === 0 || lane.inFlight >= limits.maxInFlight || this.#waitsForOpening(lane)) {
      app.withdraw(lane);
      return;
    }
    app.enlist(lane);
    this.#turns.add(app);
  }

  /** Starts all that may start. */
  fill(): void {
    if (performance.now() > this.leaseEnd) return;
    const blocked: AppShare[] = [];
    // An app that is served goes to the back of the set, where this loop meets it again.
    for (const app of this.#turns) {
      if (this.free === 0) break;
      this.#turns.delete(app);
      const lane = this.#nextLane(app);
      if (lane) this.#start(lane);
      if (!app.waiting) continue;
      if (lane) this.#turns.add(app);
      else blocked.push(app);
    }
    for (const app of blocked) this.#turns.add(app);
  }

  #nextLane(app: AppShare): Lane | undefined {
    if (app.first.size > 0 && this.free > (app.inFlight - UNCOUNTED) / 4) return app.first.values().next().value;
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
