// Compiled by transactions.test.ts, and never run.
import type { NodePgDatabase } from "drizzle-orm/node-postgres";
import type { Knex } from "knex";
import type { Kysely } from "kysely";
import type pg from "pg";
import type { Transaction } from "../../src/index.js";

declare function send(tx: Transaction): Promise<void>;
declare const client: pg.Client;
declare const poolClient: pg.PoolClient;
declare const kysely: Kysely<{ orders: { id: number } }>;
declare const drizzle: NodePgDatabase;
declare const knex: Knex;

await send(client);
await send(poolClient);
await send({ query: async (text: string, values: unknown[]) => [{ text, values }] });
await kysely.transaction().execute((tx) => send(tx));
await send(await kysely.startTransaction().execute());
await drizzle.transaction((tx) => send(tx));
await knex.transaction((tx) => send(tx));

type IsTransaction<Value> = Value extends Transaction ? true : false;
export const others: IsTransaction<string | object | NodePgDatabase | Knex> = false;
