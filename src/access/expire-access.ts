import type { Query } from "../database/database.js";
import { expireRows } from "../retention/expire.js";
import { IDEMPOTENCY_LIFETIME } from "./idempotency.js";

const NOW = "(select posthorn.now())";

/** Removes one batch each of expired tokens, counters and idempotency keys. True if there may be more. */
export async function expireAccess(query: Query): Promise<boolean> {
  return [
    await expireRows(query, "portal_tokens", `expires_at <= ${NOW}`),
    await expireRows(query, "rate_counters", `resets_at <= ${NOW}`),
    await expireRows(query, "idempotency_keys", `created_at <= ${NOW} - interval '${IDEMPOTENCY_LIFETIME}'`),
  ].includes(true);
}
