import { Socket } from "node:net";
import { clearTimeout, setTimeout } from "node:timers";
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { within } from "../support/runtime.js";
import type { Database } from "./database.js";
import { BoundedClient } from "./open-pool.js";

export const WAKE_CHANNEL = "posthorn";
/** NOTIFY takes a global lock, so a busy sender sends at most one in this time. */
const DAMPING_MS = 10;
/** A hint that takes longer is no better than polling. */
const TIMEOUT_MS = 2000;
/** As long as pg's pools keep an idle connection. */
const IDLE_MS = 10_000;
const NOTIFY = "select pg_notify($1, $2)";

/**
 * The kinds of hint: deliveries are due; deliveries will be due once a transaction that we cannot watch commits; a
 * background task is waiting.
 */
export type Hint = "committed" | "uncommitted" | "task";

export function hintPayload(schema: string, hint: Hint): string {
  return hint === "uncommitted" ? `${schema} uncommitted` : schema;
}

interface OwnConnection {
  client: pg.Client;
  connected: Promise<unknown>;
  idle: NodeJS.Timeout;
}

/** Tells workers that there is work. This is only a hint, because they also poll. */
export class Announcer {
  readonly #database: Database;
  readonly #listeners = new Set<(hint: Hint) => void>();
  #notifying: Promise<void> | undefined;
  #next: Hint | undefined;
  #own: OwnConnection | undefined;
  #retryAt = 0;

  constructor(database: Database) {
    this.#database = database;
  }

  /** Subscribes a worker in this process. Returns a function that unsubscribes it. */
  listen(listener: (hint: Hint) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  announce(hint: Hint = "committed"): void {
    for (const listener of this.#listeners) listener(hint);
    if (this.#listeners.size > 0 || hint === "task") return;
    // A worker that expects a commit also looks at once.
    if (this.#next !== "uncommitted") this.#next = hint;
    this.#notifying ??= this.#notify();
  }

  /** Sends what is left, and closes its connection. */
  async flush(): Promise<void> {
    await this.#notifying;
    this.#disconnect();
  }

  async #notify(): Promise<void> {
    for (let hint = this.#next; hint; hint = this.#next) {
      this.#next = undefined;
      const values = [WAKE_CHANNEL, hintPayload(this.#database.schema, hint)];
      const { idleCount, waitingCount } = this.#database.pool;
      // The callers' transactions may have every connection of the pool, and a hint must not wait behind them.
      if (idleCount > waitingCount) await this.#database.queryWithin(TIMEOUT_MS)(NOTIFY, values).catch(ignore);
      else await this.#notifyOnOwnConnection(values);
      await sleep(DAMPING_MS);
    }
    this.#notifying = undefined;
  }

  async #notifyOnOwnConnection(values: string[]): Promise<void> {
    if (performance.now() < this.#retryAt) return;
    const notify = async (): Promise<unknown> => {
      this.#own ??= this.#connect();
      const { client, connected, idle } = this.#own;
      idle.refresh();
      await connected;
      return client.query(NOTIFY, values);
    };
    if (await within(TIMEOUT_MS, notify()).catch(ignore)) return;
    // A server that is out of connections is not asked again for every send.
    this.#retryAt = performance.now() + TIMEOUT_MS;
    this.#disconnect();
  }

  #connect(): OwnConnection {
    const client = new BoundedClient(this.#database.pool.options);
    client.on("error", () => this.#own?.client === client && this.#disconnect());
    const connected = client.connect().then(() => {
      // It must not keep a script from ending.
      const { stream } = client.connection;
      if (stream instanceof Socket) stream.unref();
    });
    return { client, connected, idle: setTimeout(() => this.#disconnect(), IDLE_MS).unref() };
  }

  #disconnect(): void {
    const own = this.#own;
    this.#own = undefined;
    clearTimeout(own?.idle);
    // Destroy the socket after the terminate message. On a silent link, waiting for a response would never end.
    own?.client.end().catch(ignore);
    own?.client.connection.stream.destroy();
  }
}

function ignore(): undefined {}
