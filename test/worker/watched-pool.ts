import pg from "pg";
import type { TestContext } from "vitest";
import { databaseUrl } from "../support/database.js";

/** Stands in for one statement. `run` is the statement itself, and `aside` runs another on the same connection. */
export type Watcher = (
  text: string,
  run: () => Promise<pg.QueryResult>,
  aside: (text: string, values?: unknown[]) => Promise<pg.QueryResult>,
) => Promise<pg.QueryResult>;

/** A host's pool that lets a test act just before or after a statement of the library's. */
export function openWatchedPool({ onTestFinished }: TestContext, watcher: Watcher, max = 10) {
  const pool = new pg.Pool({ connectionString: databaseUrl(), max, idleTimeoutMillis: 0 });
  pool.on("connect", (client) => {
    const query = client.query.bind(client);
    Object.assign(client, {
      query: (config: pg.QueryConfig, ...rest: []) =>
        config.text ? watcher(config.text, () => query(config), query) : query(config, ...rest),
    });
  });
  onTestFinished(() => pool.end());
  return pool;
}
