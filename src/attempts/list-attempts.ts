import { type Selectable, type SelectQueryBuilder, sql } from "kysely";
import { z } from "zod";
import type { Session } from "../database/database.js";
import { withinWindow } from "../database/ids.js";
import { idCursor, type Page, type PageOptions, paged, pageShape, toPage } from "../database/page.js";
import type { Tables } from "../database/tables.js";
import * as fields from "../input/fields.js";
import { parseInput } from "../input/parse-input.js";
import { quote } from "../input/quote.js";
import { type KindFilter, kindShape, ofKind, ownedBy } from "../messages/history-filter.js";
import { PosthornError } from "../posthorn-error.js";
import type { Attempt } from "./attempt.js";

export interface AttemptFilter extends PageOptions, KindFilter, fields.TimeWindow {
  message?: string | undefined;
  endpoint?: string | undefined;
  succeeded?: boolean | undefined;
  /** 200 for every 2xx, and so on. 0 for attempts that had no answer. */
  statusClass?: 0 | 100 | 200 | 300 | 400 | 500 | undefined;
}

const filterSchema = z.strictObject({
  message: fields.reference.optional(),
  endpoint: fields.reference.optional(),
  succeeded: z.boolean().optional(),
  statusClass: z.literal([0, 100, 200, 300, 400, 500]).optional(),
  ...kindShape,
  ...fields.windowShape,
  ...pageShape(idCursor("atmpt"), "descending"),
});

type AttemptRow = Selectable<Tables["attempts"]> & { endpoint_id: string; event_type: string };
type Joined = Tables & { t: Tables["attempts"]; m: Tables["messages"]; e: Tables["endpoints"] };

function selectAttempts(session: Session, appKey: number): SelectQueryBuilder<Joined, "t" | "m" | "e", AttemptRow> {
  return session.kysely
    .selectFrom("attempts as t")
    .innerJoin("messages as m", (join) => join.onRef("m.app_key", "=", "t.app_key").onRef("m.id", "=", "t.message_id"))
    .innerJoin("endpoints as e", "e.key", "t.endpoint_key")
    .selectAll("t")
    .select(["e.id as endpoint_id", "m.event_type"])
    .where("t.app_key", "=", appKey);
}

export async function listAttempts(session: Session, appKey: number, input: AttemptFilter): Promise<Page<Attempt>> {
  const filter = parseInput(filterSchema, input, "filter");
  let query = selectAttempts(session, appKey)
    .where(await ownedBy(session, appKey, "t", filter))
    .where(ofKind(filter))
    .where(withinWindow(session, "t.id", "atmpt", filter));
  if (filter.succeeded !== undefined) query = query.where("t.succeeded", "=", filter.succeeded);
  if (filter.statusClass !== undefined)
    query = query.where(sql`coalesce(t.status_code, 0) / 100 * 100`, "=", filter.statusClass);
  return toPage(await paged(query, ["t.id"], filter).execute(), filter.limit, (row) => row.id, toAttempt);
}

export async function readAttempt(session: Session, appKey: number, attempt: string): Promise<Attempt> {
  parseInput(fields.reference, attempt, "attempt");
  const row = await selectAttempts(session, appKey).where("t.id", "=", attempt).executeTakeFirst();
  if (row) return toAttempt(row);
  throw new PosthornError("attempt_not_found", `The app has no attempt ${quote(attempt)}.`, { field: "attempt" });
}

function toAttempt(row: AttemptRow): Attempt {
  return {
    id: row.id,
    messageId: row.message_id,
    endpointId: row.endpoint_id,
    eventType: row.event_type,
    url: row.url,
    at: row.at,
    durationMs: row.duration_ms,
    succeeded: row.succeeded,
    manual: row.manual,
    statusCode: row.status_code,
    response: row.response?.toString() ?? "",
    errorCode: row.error_code,
    error: row.error,
  };
}
