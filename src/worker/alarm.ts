// Imported, as in the worker's other files, since a test runner's fake timers replace only the globals.
import { clearTimeout, setImmediate, setTimeout } from "node:timers";

/** A sleep that can be cut short. A ring while nobody sleeps cuts the next sleep short. */
export class Alarm {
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
