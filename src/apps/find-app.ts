import type { Selectable } from "kysely";
import type { Session } from "../database/database.js";
import { isId } from "../database/ids.js";
import type { Tables } from "../database/tables.js";
import * as fields from "../input/fields.js";
import { parseInput } from "../input/parse-input.js";
import { quote } from "../input/quote.js";
import { PosthornError } from "../posthorn-error.js";

export type AppRow = Selectable<Tables["apps"]>;

/** The app "@operator", whose endpoints get operational events. */
export const OPERATOR_APP_KEY = 0;

export function appNotFound(app: string): PosthornError {
  return new PosthornError("app_not_found", `No app has the id or uid ${quote(app)}. Create the app first.`, {
    field: "app",
  });
}

export async function findApp(session: Session, app: string): Promise<AppRow> {
  parseInput(fields.reference, app, "app");
  const row = await session.kysely
    .selectFrom("apps")
    .selectAll()
    .where(isId("app", app) ? "id" : "uid", "=", app)
    .where("deleted_at", "is", null)
    .executeTakeFirst();
  if (!row) throw appNotFound(app);
  return row;
}
