import { performance } from "node:perf_hooks";

const FLOOR = 128;
const PERIOD_MS = 100;
/** Answers slower than this on average, or a process less busy than this, mean that more in flight would help. */
const SLOW_MS = 50;
const BUSY = 0.4;

/**
 * How many requests it pays to have in flight. Each needs a connection, and where answers come as fast as this
 * process can handle them, more connections only cost handshakes and memory.
 */
export class Ramp {
  limit = FLOOR;
  #ends = 0;
  #peak = 0;
  #since = performance.now();
  #utilization = performance.eventLoopUtilization();

  noteEnd(inFlight: number): void {
    this.#ends++;
    this.#peak = Math.max(this.#peak, inFlight);
  }

  /** Call it often. It acts once a period. */
  adjust(inFlight: number): void {
    const elapsed = performance.now() - this.#since;
    if (elapsed < PERIOD_MS) return;
    const peak = Math.max(this.#peak, inFlight);
    const slow = this.#ends * SLOW_MS < peak * elapsed;
    const mayGrow = slow || performance.eventLoopUtilization(this.#utilization).utilization < BUSY;
    this.limit = Math.max(FLOOR, mayGrow ? 2 * peak : Math.min(this.limit, 2 * peak));
    this.#ends = this.#peak = 0;
    this.#since += elapsed;
    this.#utilization = performance.eventLoopUtilization();
  }
}
