import type { Lane } from "./lane.js";

/** What one app holds of this worker, and which of its lanes wait for a slot. Each set is served in its order. */
export class AppShare {
  readonly key: number;
  /** Healthy lanes with nothing in flight. */
  readonly first = new Set<Lane>();
  /** Healthy lanes that want one more. */
  readonly extra = new Set<Lane>();
  readonly failing = new Set<Lane>();
  lanes = 0;
  inFlight = 0;
  failingInFlight = 0;
  largeBytes = 0;
  /** Requests that ended since the last read. */
  ends = 0;

  constructor(key: number) {
    this.key = key;
  }

  get waiting(): boolean {
    return this.first.size + this.extra.size + this.failing.size > 0;
  }

  enlist(lane: Lane): void {
    const line = lane.limits.failing ? this.failing : lane.inFlight === 0 ? this.first : this.extra;
    if (line.has(lane)) return;
    this.withdraw(lane);
    line.add(lane);
  }

  withdraw(lane: Lane): void {
    if (!this.first.delete(lane) && !this.extra.delete(lane)) this.failing.delete(lane);
  }
}
