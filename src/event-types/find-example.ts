import type { Session } from "../database/database.js";
import { toEventType } from "./to-event-type.js";

export async function findExample(session: Session, eventType: string): Promise<Buffer | undefined> {
  const row = await session.kysely
    .selectFrom("event_types")
    .selectAll()
    .where("name", "=", eventType)
    .executeTakeFirst();
  const example = row && toEventType(row).rawExample;
  return example ? Buffer.from(example) : undefined;
}
