import { sql } from "kysely";
import { z } from "zod";
import type { Session } from "../database/database.js";
import { withinWindow } from "../database/ids.js";
import { type Page, type PageOptions, paged, pageShape, toPage } from "../database/page.js";
import * as fields from "../input/fields.js";
import { parseInput } from "../input/parse-input.js";
import { type KindFilter, kindShape, messageIds, ofKind, ownedBy } from "../messages/history-filter.js";
import { deliveriesIn } from "./deliveries-in.js";
import { DELIVERY_STATUSES, type Delivery, type DeliveryStatus } from "./delivery.js";

/** `since` and `until` bound the time that the message was sent. */
export interface DeliveryFilter extends PageOptions, KindFilter, fields.TimeWindow {
  message?: string | undefined;
  /** Any of these message ids, up to 250. */
  messages?: readonly string[] | undefined;
  endpoint?: string | undefined;
  status?: DeliveryStatus | undefined;
}

const filterSchema = z.strictObject({
  message: fields.reference.optional(),
  messages: messageIds.optional(),
  endpoint: fields.reference.optional(),
  status: z.enum(DELIVERY_STATUSES).optional(),
  ...kindShape,
  ...fields.windowShape,
  ...pageShape(/^msg_[0-9A-Za-z]{27}:\d{1,15}$/, "descending"),
});

interface DeliveryRow extends Delivery {
  endpoint_key: number;
}

export async function listDeliveries(session: Session, appKey: number, input: DeliveryFilter): Promise<Page<Delivery>> {
  const filter = parseInput(filterSchema, input, "filter");
  let keys = deliveriesIn(session, appKey, filter.status)
    .selectAll("d")
    .where(await ownedBy(session, appKey, "d", filter))
    .where(withinWindow(session, "d.message_id", "msg", filter));
  if (filter.messages) keys = keys.where(sql<boolean>`d.message_id = any (${filter.messages})`);
  if (filter.eventTypes || filter.channel) {
    const messages = session.kysely.selectFrom("messages as m").select("m.id").where("m.app_key", "=", appKey);
    keys = keys.where("d.message_id", "in", messages.where(ofKind(filter)));
  }

  // The page is picked first, so that the details are read for its rows alone.
  const table = (name: string): unknown => sql.id(session.schema, name);
  const direction = sql.raw(filter.order === "ascending" ? "asc" : "desc");
  const { rows } = await sql<DeliveryRow>`
    select d.message_id as "messageId", e.id as "endpointId", m.event_type as "eventType", d.status, d.reason,
      t.count as attempts, t.last as "lastAttemptAt", m.created_at as "createdAt", d.endpoint_key,
      (select greatest(q.due_at, l.held_until) from ${table("queue")} q
        where (q.app_key, q.endpoint_key, q.message_id) = (d.app_key, d.endpoint_key, d.message_id) and not q.manual
      ) as "nextAttemptAt"
    from (${paged(keys, ["d.message_id", "d.endpoint_key"], filter)}) page
    join ${table("deliveries")} d using (app_key, endpoint_key, message_id)
    join ${table("messages")} m on m.app_key = d.app_key and m.id = d.message_id
    join ${table("endpoints")} e on e.key = d.endpoint_key
    join ${table("lanes")} l on l.endpoint_key = d.endpoint_key
    cross join lateral (
      select count(*) filter (where t.endpoint_key = d.endpoint_key), max(t.at) filter (where t.endpoint_key = d.endpoint_key) as last
      from ${table("attempts")} t where t.app_key = d.app_key and t.message_id = d.message_id) t
    order by d.message_id ${direction}, d.endpoint_key ${direction}`.execute(session.kysely);

  return toPage(
    rows,
    filter.limit,
    (row) => `${row.messageId}:${row.endpoint_key}`,
    ({ endpoint_key: _, ...delivery }) => delivery,
  );
}
