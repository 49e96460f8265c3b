import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "./database.js";

export const WAKE_CHANNEL = "posthorn";
/** NOTIFY takes a global lock, so a busy sender sends at most one in this time. */
const DAMPING_MS = 10;

/** Deliveries are due; they will be when a transaction that we cannot watch commits; a background task waits. */
export type Hint = "committed" | "uncommitted" | "task";

/** Tells workers that there is work. Only a hint: they also poll. */
export class Announcer {
  readonly #database: Database;
  readonly #listeners = new Set<(hint: Hint) => void>();
  #notifying: Promise<void> | undefined;
  #again = false;

  constructor(database: Database) {
    this.#database = database;
  }

  /** For a worker in this process. Returns the way to stop listening. */
  listen(listener: (hint: Hint) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  announce(hint: Hint = "committed"): void {
    for (const listener of this.#listeners) listener(hint);
    if (this.#listeners.size > 0 || hint !== "committed") return;
    this.#again = true;
    this.#notifying ??= this.#notify();
  }

  async flush(): Promise<void> {
    await this.#notifying;
  }

  async #notify(): Promise<void> {
    while (this.#again) {
      this.#again = false;
      await this.#database.query("select pg_notify($1, $2)", [WAKE_CHANNEL, this.#database.schema]).catch(() => {});
      await sleep(DAMPING_MS);
    }
    this.#notifying = undefined;
  }
}
