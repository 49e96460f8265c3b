import { sql } from "kysely";
import type { Database } from "../database/database.js";
import { endPending } from "../deliveries/end-pending.js";
import { refreshLanes } from "../endpoints/lanes.js";

/** Erases the payload, and the receivers' answers, which often repeat it. What was still to be sent fails. */
export async function erasePayload(database: Database, appKey: number, messageId: string): Promise<void> {
  await database.transaction(async (session) => {
    const endpoints = session.kysely
      .selectFrom("deliveries")
      .select("endpoint_key")
      .where("app_key", "=", appKey)
      .where("message_id", "=", messageId);
    await refreshLanes(session, sql`e.key in (${endpoints})`);
    const keys = (await endpoints.execute()).map((row) => row.endpoint_key);
    await endPending(session, appKey, messageId, keys, { status: "failed", reason: "payload_gone" });
    await session.kysely
      .updateTable("messages")
      .set({ payload: null, url_credentials: null })
      .where("app_key", "=", appKey)
      .where("id", "=", messageId)
      .execute();
    await session.kysely
      .updateTable("attempts")
      .set({ response: null })
      .where("app_key", "=", appKey)
      .where("message_id", "=", messageId)
      .execute();
  });
}
