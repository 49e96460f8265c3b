import { type RawBuilder, sql } from "kysely";
import { z } from "zod";
import type { Session } from "../database/database.js";
import { withinWindow } from "../database/ids.js";
import { idCursor, type Page, type PageOptions, type Paging, paged, pageShape, toPage } from "../database/page.js";
import { deliveriesIn } from "../deliveries/deliveries-in.js";
import { DELIVERY_STATUSES, type DeliveryStatus } from "../deliveries/delivery.js";
import * as fields from "../input/fields.js";
import { parseInput } from "../input/parse-input.js";
import { allOf, type KindFilter, kindShape, ofKind, ownedBy } from "./history-filter.js";
import type { Message } from "./message.js";
import { type MessageRow, selectMessages, toMessage } from "./read-messages.js";

const SEARCH_CHUNK_SIZE = 5000;
const SEARCH_TIME_MS = 500;

export interface MessageFilter extends PageOptions, KindFilter, fields.TimeWindow {
  /** Messages with a delivery in this status. */
  status?: DeliveryStatus | undefined;
  /** Messages with a delivery to this endpoint. */
  endpoint?: string | undefined;
  reference?: string | undefined;
  /**
   * Text in the payload, matched exactly. Each call searches for about half a second, so a page may be short or
   * empty and still have a cursor.
   */
  search?: string | undefined;
  withPayload?: boolean | undefined;
}

const filterSchema = z.strictObject({
  status: z.enum(DELIVERY_STATUSES).optional(),
  endpoint: fields.reference.optional(),
  reference: fields.reference.optional(),
  search: fields.text(1024).optional(),
  withPayload: z.boolean().default(false),
  ...kindShape,
  ...fields.windowShape,
  ...pageShape(idCursor("msg"), "descending"),
});

type Filter = z.output<typeof filterSchema>;

export async function listMessages(session: Session, appKey: number, input: MessageFilter): Promise<Page<Message>> {
  const filter = parseInput(filterSchema, input, "filter");
  const condition = allOf([
    ofKind(filter),
    withinWindow(session, "m.id", "msg", filter),
    filter.reference && sql`m.reference = ${filter.reference}`,
    (filter.status || filter.endpoint) && (await hasDelivery(session, appKey, filter)),
  ]);
  if (filter.search) return searchMessages(session, appKey, condition, filter, Buffer.from(filter.search));
  const query = selectMessages(session, appKey, filter.withPayload).where(condition);
  return toPage(await paged(query, ["m.id"], filter).execute(), filter.limit, (row) => row.id, toMessage);
}

async function hasDelivery(session: Session, appKey: number, filter: Filter): Promise<RawBuilder<boolean>> {
  // The planner does not carry a range across the join, so the bounds are given on both sides.
  const deliveries = deliveriesIn(session, appKey, filter.status)
    .select("d.message_id")
    .where(await ownedBy(session, appKey, "d", filter))
    .where(withinWindow(session, "d.message_id", "msg", filter))
    .where(allOf([filter.cursor && sql`d.message_id ${beyond(filter)} ${filter.cursor}`]));
  return sql<boolean>`m.id in (${deliveries})`;
}

function beyond({ order }: Paging): RawBuilder<unknown> {
  return sql.raw(order === "ascending" ? ">" : "<");
}

/** Payloads have no index, so they are read a chunk at a time, until the page is full or the time is up. */
async function searchMessages(
  session: Session,
  appKey: number,
  condition: RawBuilder<boolean>,
  filter: Filter,
  needle: Buffer,
): Promise<Page<Message>> {
  const deadline = performance.now() + SEARCH_TIME_MS;
  const candidates = session.kysely
    .selectFrom("messages as m")
    .select("m.id")
    .where("m.app_key", "=", appKey)
    .where(condition);
  const rows: MessageRow[] = [];
  let { cursor } = filter;
  do {
    const chunkEnd = await paged(candidates, ["m.id"], { ...filter, cursor, limit: 0 })
      .offset(SEARCH_CHUNK_SIZE - 1)
      .executeTakeFirst();
    const withinChunk = chunkEnd && sql`not (m.id ${beyond(filter)} ${chunkEnd.id})`;
    const matches = selectMessages(session, appKey, filter.withPayload).where(
      allOf([condition, withinChunk, sql`position(${needle}::bytea in m.payload) > 0`]),
    );
    rows.push(...(await paged(matches, ["m.id"], { ...filter, cursor }).execute()));
    cursor = chunkEnd?.id;
  } while (cursor && rows.length <= filter.limit && performance.now() < deadline);

  const page = toPage(rows, filter.limit, (row) => row.id, toMessage);
  return { data: page.data, cursor: page.cursor ?? cursor ?? null };
}
