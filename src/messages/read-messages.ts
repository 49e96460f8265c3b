import { type Selectable, type SelectQueryBuilder, sql } from "kysely";
import type { Session } from "../database/database.js";
import type { Tables } from "../database/tables.js";
import type { DeliveryStatus } from "../deliveries/delivery.js";
import { findMessageId, messageNotFound } from "./find-message.js";
import type { Message } from "./message.js";

type Head = "id" | "event_type" | "event_id" | "reference" | "channels" | "url" | "created_at" | "due_at" | "test";

export type MessageRow = Pick<Selectable<Tables["messages"]>, Head | "position" | "payload"> & {
  payload_gone: boolean;
  status: DeliveryStatus | null;
};
export type MessageQuery<Row> = SelectQueryBuilder<Tables & { m: Tables["messages"] }, "m", Row>;

/** An app's messages, as `m`. */
export function selectMessages(session: Session, appKey: number, withPayload: boolean): MessageQuery<MessageRow> {
  return session.kysely
    .selectFrom("messages as m")
    .select(["m.id", "m.event_type", "m.event_id", "m.reference", "m.channels", "m.url", "m.created_at", "m.due_at"])
    .select((eb) => [
      "m.test",
      "m.position",
      sql<Buffer | null>`${sql.raw(withPayload ? "m.payload" : "null")}`.as("payload"),
      sql<boolean>`m.payload is null`.as("payload_gone"),
      eb
        .selectFrom("deliveries as own")
        .select("own.status")
        .whereRef("own.app_key", "=", "m.app_key")
        .whereRef("own.message_id", "=", "m.id")
        .orderBy(sql`array_position(array['failed', 'pending', 'skipped', 'delivered'], own.status)`)
        .limit(1)
        .as("status"),
    ])
    .where("m.app_key", "=", appKey);
}

export async function readMessage(session: Session, appKey: number, message: string): Promise<Message> {
  const id = await findMessageId(session, appKey, message);
  const row = await selectMessages(session, appKey, true).where("m.id", "=", id).executeTakeFirst();
  if (!row) throw messageNotFound(message);
  return toMessage(row);
}

export function toMessage(row: MessageRow): Message {
  return {
    id: row.id,
    eventType: row.event_type,
    eventId: row.event_id,
    reference: row.reference,
    channels: row.channels,
    url: row.url,
    createdAt: row.created_at,
    deliverAt: row.due_at,
    rawPayload: row.payload?.toString() ?? null,
    payloadGone: row.payload_gone,
    test: row.test,
    status: row.status,
  };
}
