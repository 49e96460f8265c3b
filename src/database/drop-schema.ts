import type pg from "pg";
import { silentLogger } from "../silent-logger.js";
import { Database } from "./database.js";
import { openPool } from "./open-pool.js";

/** For the test kit's own schemas. It connects anew, since their Posthorn is closed by then. */
export async function dropSchema(database: string | pg.Pool, schema: string): Promise<void> {
  const { pool, close } = openPool(database, silentLogger());
  try {
    await new Database(pool, schema).query(`drop schema "${schema}" cascade`);
  } finally {
    await close();
  }
}
