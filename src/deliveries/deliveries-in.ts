import type { SelectQueryBuilder } from "kysely";
import type { Session } from "../database/database.js";
import type { Tables } from "../database/tables.js";
import type { DeliveryStatus } from "./delivery.js";

type Keys = Pick<Tables["deliveries"], "app_key" | "endpoint_key" | "message_id">;

/** The keys of an app's deliveries in a status, as `d`. Status has no index, so each is read where it is cheap. */
export function deliveriesIn(
  session: Session,
  appKey: number,
  status: DeliveryStatus | undefined,
): SelectQueryBuilder<Tables & { d: Keys }, "d", object> {
  const keys = ["app_key", "endpoint_key", "message_id"] as const;
  let source = session.kysely.selectFrom("deliveries").select(keys);
  if (status) source = source.where("status", "=", status);
  if (status === "failed" || status === "skipped") source = source.where("reason", "is not", null);
  const pending = session.kysely.selectFrom("queue").select(keys).where("manual", "=", false);
  return session.kysely.selectFrom((status === "pending" ? pending : source).as("d")).where("d.app_key", "=", appKey);
}
