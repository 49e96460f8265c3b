import type pg from "pg";
import { isUnavailable, toDatabaseError } from "./database-error.js";
import { typeParsers } from "./type-parsers.js";

/** A link that goes silent reports no error, so every wait has an end. */
export const DEFAULT_TIMEOUT_MS = 30_000;

function ignore(): void {}

/** One pooled client, borrowed until `release`. */
export class Connection {
  readonly #client: pg.PoolClient;
  readonly #timeoutMs: number;
  #failure: Error | undefined;

  private constructor(client: pg.PoolClient, timeoutMs: number) {
    this.#client = client;
    this.#timeoutMs = timeoutMs;
    // The pool stops listening while a client is lent, and an unheard error would end the host's process.
    client.on("error", ignore);
  }

  static async borrow(pool: pg.Pool, timeoutMs: number): Promise<Connection> {
    const connecting = pool.connect();
    try {
      return new Connection(await within(Math.min(timeoutMs, DEFAULT_TIMEOUT_MS), connecting), timeoutMs);
    } catch (error) {
      connecting.then((late) => late.release(), ignore);
      throw toDatabaseError(error);
    }
  }

  async query<Row extends pg.QueryResultRow>(text: string, values: readonly unknown[]): Promise<pg.QueryResult<Row>> {
    // Else a rollback would queue behind the statement that never answered.
    if (this.#failure) throw this.#failure;
    try {
      return await within(this.#timeoutMs, this.#client.query<Row>({ text, values: [...values], types: typeParsers }));
    } catch (cause) {
      const error = toDatabaseError(cause);
      if (isUnavailable(error)) this.#failure = error;
      throw error;
    }
  }

  release(): void {
    if (!this.#failure) this.#client.off("error", ignore);
    this.#client.release(this.#failure);
  }
}

function within<Value>(timeoutMs: number, promise: Promise<Value>): Promise<Value> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`no answer within ${timeoutMs / 1000} s`)), timeoutMs);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
