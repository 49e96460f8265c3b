import type { Selectable } from "kysely";
import type { Tables } from "../database/tables.js";
import type { EventType } from "./event-type.js";

export function toEventType(row: Selectable<Tables["event_types"]>): EventType {
  const latest = Object.keys(row.schemas ?? {})
    .sort((a, b) => a.localeCompare(b, "en", { numeric: true }))
    .at(-1);
  const schema = latest === undefined ? null : (row.schemas?.[latest] ?? null);
  const [schemaExample]: unknown[] = Array.isArray(schema?.examples) ? schema.examples : [];
  return {
    name: row.name,
    description: row.description,
    schema,
    schemas: row.schemas,
    rawExample: row.example ?? (schemaExample === undefined ? null : JSON.stringify(schemaExample)),
    archived: row.archived,
    deprecated: row.deprecated,
    featureFlag: row.feature_flag,
    createdAt: row.created_at,
    updatedAt: row.updated_at,
  };
}
