import { type RawBuilder, sql } from "kysely";
import { z } from "zod";
import type { Session } from "../database/database.js";
import { withinWindow } from "../database/ids.js";
import { idCursor, type Page, type PageOptions, type Paging, paged, pageShape, toPage } from "../database/page.js";
import { deliveriesIn } from "../deliveries/deliveries-in.js";
import { DELIVERY_STATUSES, type DeliveryStatus } from "../deliveries/delivery.js";
import { findAnyEndpoint } from "../endpoints/find-endpoint.js";
import * as fields from "../input/fields.js";
import { parseInput } from "../input/parse-input.js";
import { allOf, type KindFilter, kindShape, messageIds, ofKind } from "./history-filter.js";
import type { Message } from "./message.js";
import { type MessageQuery, type MessageRow, selectMessages, toMessage, withPayloads } from "./read-messages.js";

const SEARCH_CHUNK_SIZE = 5000;
const SEARCH_TIME_MS = 500;

export interface MessageFilter extends PageOptions, KindFilter, fields.TimeWindow {
  /** Messages with a delivery in this status. */
  status?: DeliveryStatus | undefined;
  /** Messages with a delivery to this endpoint. Their `status` is then that delivery's. */
  endpoint?: string | undefined;
  /** Any of these, up to 250. */
  ids?: readonly string[] | undefined;
  reference?: string | undefined;
  /**
   * Text in the payload, matched exactly. Each call searches for about half a second, so a page may be short or
   * empty and still have a cursor.
   */
  search?: string | undefined;
  /** A page then ends early, with a cursor, at 8 MiB of payloads. */
  withPayload?: boolean | undefined;
}

const filterSchema = z.strictObject({
  status: z.enum(DELIVERY_STATUSES).optional(),
  endpoint: fields.reference.optional(),
  ids: messageIds.optional(),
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
  const endpointKey = filter.endpoint ? (await findAnyEndpoint(session, appKey, filter.endpoint)).key : undefined;
  const query = selectMessages(session, appKey, endpointKey).where(
    allOf([
      ofKind(filter),
      withinWindow(session, "m.id", "msg", filter),
      filter.ids && sql`m.id = any (${filter.ids})`,
      filter.reference && sql`m.reference = ${filter.reference}`,
      (filter.status || filter.endpoint) && hasDelivery(session, appKey, endpointKey, filter),
    ]),
  );
  const page = filter.search
    ? await search(query, filter, Buffer.from(filter.search))
    : toRowPage(await paged(query, ["m.id"], filter).execute(), filter);
  if (!filter.withPayload) return { data: page.data.map((row) => toMessage(row)), cursor: page.cursor };
  const data = await withPayloads(session, appKey, page.data);
  return { data, cursor: data.length < page.data.length ? (data.at(-1)?.id ?? null) : page.cursor };
}

function toRowPage(rows: MessageRow[], { limit }: Paging): Page<MessageRow> {
  return toPage(
    rows,
    limit,
    (row) => row.id,
    (row) => row,
  );
}

function hasDelivery(
  session: Session,
  appKey: number,
  endpointKey: number | undefined,
  filter: Filter,
): RawBuilder<boolean> {
  // The planner does not carry a range across the join, so the bounds are given on both sides.
  const deliveries = deliveriesIn(session, appKey, filter.status)
    .select("d.message_id")
    .where(withinWindow(session, "d.message_id", "msg", filter))
    .where(
      allOf([
        endpointKey !== undefined && sql`d.endpoint_key = ${endpointKey}`,
        filter.cursor && sql`d.message_id ${beyond(filter)} ${filter.cursor}`,
      ]),
    );
  return sql<boolean>`m.id in (${deliveries})`;
}

function beyond({ order }: Paging): RawBuilder<unknown> {
  return sql.raw(order === "ascending" ? ">" : "<");
}

/** Payloads have no index, so they are read a chunk at a time, until the page is full or the time is up. */
async function search(query: MessageQuery<MessageRow>, paging: Paging, needle: Buffer): Promise<Page<MessageRow>> {
  const deadline = performance.now() + SEARCH_TIME_MS;
  const rows: MessageRow[] = [];
  let { cursor } = paging;
  do {
    const chunkEnd = await paged(query.clearSelect().select("m.id"), ["m.id"], { ...paging, cursor, limit: 0 })
      .offset(SEARCH_CHUNK_SIZE - 1)
      .executeTakeFirst();
    const withinChunk = chunkEnd && sql`not (m.id ${beyond(paging)} ${chunkEnd.id})`;
    const matches = query.where(allOf([withinChunk, sql`position(${needle}::bytea in m.payload) > 0`]));
    rows.push(...(await paged(matches, ["m.id"], { ...paging, cursor }).execute()));
    cursor = chunkEnd?.id;
  } while (cursor && rows.length <= paging.limit && performance.now() < deadline);

  const page = toRowPage(rows, paging);
  return { data: page.data, cursor: page.cursor ?? cursor ?? null };
}
