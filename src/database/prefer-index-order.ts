import type { Query } from "./database.js";

const PLANS = ["seqscan", "bitmapscan", "sort", "incremental_sort", "hashjoin", "mergejoin"];
const STATEMENT = `select ${PLANS.map((plan) => `set_config('enable_${plan}', 'off', true)`).join(", ")}`;

/**
 * For the rest of the transaction, "order by … limit" walks an index and stops. Left alone, Postgres reads and sorts
 * all of an app's rows whenever it takes the app for a small one, as it does after a burst or among many apps.
 */
export async function preferIndexOrder(query: Query): Promise<void> {
  await query(STATEMENT);
}
