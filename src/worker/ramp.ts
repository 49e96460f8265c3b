import { performance } from "node:perf_hooks";

const FLOOR = 32;
export const RAMP_PERIOD_MS = 50;
/** Below this many requests a second, a busy event loop is the host's doing and not ours. */
const HIGH_RATE = 2000;
const SPARE_UTILIZATION = 0.5;
const FULL_UTILIZATION = 0.8;

/**
 * How many requests it pays to have in flight besides each endpoint's first. Each needs a connection, and while
 * answers come as fast as this process can handle them, more connections only cost handshakes and memory.
 */
export class Ramp {
  /** Those in flight now. */
  used = 0;
  #limit = FLOOR;
  #ends = 0;
  #since = performance.now();
  #utilization = performance.eventLoopUtilization();

  get open(): boolean {
    return this.used < this.#limit;
  }

  noteEnd(): void {
    this.#ends++;
  }

  /** Acts at most once a period. `wanted` says that requests are waiting for it to open. */
  adjust(wanted: boolean): void {
    const elapsed = performance.now() - this.#since;
    if (elapsed < RAMP_PERIOD_MS) return;
    const { utilization } = performance.eventLoopUtilization(this.#utilization);
    const fast = this.#ends * 1000 >= HIGH_RATE * elapsed;
    if (fast && utilization > FULL_UTILIZATION) this.#limit = Math.max(FLOOR, this.#limit * 0.75);
    else if (wanted && (!fast || utilization < SPARE_UTILIZATION)) this.#limit = Math.max(this.#limit, 2 * this.used);
    this.#ends = 0;
    this.#since += elapsed;
    this.#utilization = performance.eventLoopUtilization();
  }
}
