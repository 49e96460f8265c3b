import { sql } from "kysely";
import type { Session } from "../database/database.js";
import type { Endpoint } from "../endpoints/endpoint.js";
import { selectEndpoints, streakStart, toEndpoint } from "../endpoints/read-endpoints.js";

const MAX_LISTED = 100;

export interface Backlog {
  /** Deliveries that have an attempt to come. */
  pending: number;
  /** Those of them whose time has come. */
  due: number;
  /** How long the oldest of those has waited. Null if none is due. */
  oldestDueMs: number | null;
  /** Workers whose lease is live. */
  workers: number;
}

export interface TroubledEndpoint extends Endpoint {
  appUid: string | null;
  appName: string;
  /** Its deliveries that have an attempt to come. */
  pending: number;
}

export interface Status extends Backlog {
  /** Up to 100, those that have failed longest first. */
  failing: TroubledEndpoint[];
  failingCount: number;
  /** Up to 100, the latest first. */
  disabled: TroubledEndpoint[];
  disabledCount: number;
}

export async function readBacklog(session: Session): Promise<Backlog> {
  const [row] = await session.query<Backlog>(
    `select count(*) as pending, count(*) filter (where due_at <= (select posthorn.now())) as due,
      floor(posthorn.to_ms(posthorn.now()) - posthorn.to_ms(min(due_at) filter (where due_at <= (select posthorn.now()))))
        as "oldestDueMs",
      (select count(*) from posthorn.workers where expires_at > clock_timestamp()) as workers
    from posthorn.queue where not manual`,
  );
  return row as Backlog;
}

export async function readStatus(session: Session): Promise<Status> {
  const [backlog, failing, disabled] = await Promise.all([
    readBacklog(session),
    readTroubled(session, "failing"),
    readTroubled(session, "disabled"),
  ]);
  return {
    ...backlog,
    failing: failing.endpoints,
    failingCount: failing.count,
    disabled: disabled.endpoints,
    disabledCount: disabled.count,
  };
}

async function readTroubled(
  session: Session,
  trouble: "failing" | "disabled",
): Promise<{ endpoints: TroubledEndpoint[]; count: number }> {
  const all = selectEndpoints(session).where("e.disabled_reason", trouble === "failing" ? "is" : "is not", null);
  const troubled = trouble === "failing" ? all.where(streakStart(session), "is not", null) : all;
  const { count } = await troubled.clearSelect().select(sql<number>`count(*)`.as("count")).executeTakeFirstOrThrow();
  const rows = await troubled
    .select((eb) => [
      "a.uid as app_uid",
      "a.name as app_name",
      eb
        .selectFrom("queue as q")
        .select(sql<number>`count(*)`.as("count"))
        .whereRef("q.app_key", "=", "e.app_key")
        .whereRef("q.endpoint_key", "=", "e.key")
        .where("q.manual", "=", false)
        .as("pending"),
    ])
    .orderBy(trouble === "failing" ? sql`l.failing_since` : sql`e.disabled_at desc`)
    .limit(MAX_LISTED)
    .execute();
  const endpoints = rows.map((row) => ({
    ...toEndpoint(row),
    appUid: row.app_uid,
    appName: row.app_name,
    pending: row.pending ?? 0,
  }));
  return { endpoints, count };
}
