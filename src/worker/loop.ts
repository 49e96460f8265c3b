import { clearTimeout, setImmediate, setTimeout } from "node:timers";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { sqlState } from "../database/database-error.js";

const MAX_BACKOFF_MS = 2000;
/** A new kind of error is logged at once, and the same kind again after this long. */
const REPEAT_LOG_MS = 60_000;

/** How long to sleep, unless woken. A step that was skipped made no call, so it does not show that an outage is over. */
export type Pause = number | { skippedMs: number };

/** Repeats a step until it is ended, and backs off while the step fails. */
export class Loop {
  readonly #alarm = new Alarm();
  readonly #done: Promise<void>;
  #ended = false;
  #failures = 0;
  #stalledSince: number | undefined;

  constructor(name: string, logger: Logger, step: () => Promise<Pause>, onError?: (error: unknown) => void) {
    this.#done = this.#run(name, logger, step, onError);
  }

  wake(): void {
    this.#alarm.ring();
  }

  /** Resolves when the current step has ended. */
  end(): Promise<void> {
    this.#ended = true;
    this.wake();
    return this.#done;
  }

  /** Its last step failed. */
  get failing(): boolean {
    return this.#failures > 0;
  }

  /** How long the loop has been trying to complete a step without success. */
  get stalledMs(): number {
    return this.#stalledSince === undefined ? 0 : performance.now() - this.#stalledSince;
  }

  async #run(
    name: string,
    logger: Logger,
    step: () => Promise<Pause>,
    onError?: (error: unknown) => void,
  ): Promise<void> {
    const loggedAt = new Map<string, number>();
    let pauseMs = 0;
    for (;;) {
      await this.#alarm.sleep(pauseMs);
      if (this.#ended) return;
      this.#stalledSince ??= performance.now();
      try {
        const pause = await step();
        pauseMs = typeof pause === "number" ? pause : pause.skippedMs;
        if (typeof pause === "number" && loggedAt.size > 0) {
          logger.info(`the worker can ${name} again`);
          loggedAt.clear();
        }
        this.#stalledSince = undefined;
        this.#failures = 0;
      } catch (error) {
        onError?.(error);
        const kind = kindOf(error);
        if (performance.now() - (loggedAt.get(kind) ?? Number.NEGATIVE_INFINITY) > REPEAT_LOG_MS) {
          loggedAt.set(kind, performance.now());
          logger.error({ err: error }, `the worker cannot ${name}, and keeps trying`);
        }
        await sleep(Math.min(25 * 2 ** ++this.#failures, MAX_BACKOFF_MS));
        pauseMs = 0;
      }
    }
  }
}

/** Ignores the numbers in the message, which may be ports or process ids that differ each time. */
function kindOf(error: unknown): string {
  return `${sqlState(error)} ${String(error).replace(/\d+/g, "")}`;
}

/** A sleep that can be interrupted. If it is woken while not sleeping, the next sleep ends at once. */
class Alarm {
  #rung = false;
  #wake: (() => void) | undefined;

  ring(): void {
    this.#rung = true;
    this.#wake?.();
  }

  /** Always yields to the event loop, so that all that is ready joins the next batch. */
  async sleep(milliseconds: number): Promise<void> {
    if (!this.#rung && milliseconds > 0) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, milliseconds);
        this.#wake = () => {
          clearTimeout(timer);
          resolve();
        };
      });
      this.#wake = undefined;
    }
    await new Promise(setImmediate);
    this.#rung = false;
  }
}
