import type { Selectable } from "kysely";
import { z } from "zod";
import type { Tables } from "../database/tables.js";
import * as fields from "../input/fields.js";
import { record } from "../input/record.js";

export type JsonSchema = Record<string, unknown>;

/** An entry of the catalogue. Messages need none, and are not checked against it. */
export interface EventType {
  name: string;
  description: string;
  /** The latest of `schemas`. */
  schema: JsonSchema | null;
  /** By version. */
  schemas: Record<string, JsonSchema> | null;
  /** JSON text: the example given, or else the schema's first. */
  rawExample: string | null;
  /** Left out of lists. */
  archived: boolean;
  deprecated: boolean;
  /** If set, the portal shows the type only to links that carry this flag. */
  featureFlag: string | null;
  createdAt: Date;
  updatedAt: Date;
}

/** What is left out stays as it is, and null clears. */
export interface EventTypeChanges {
  description?: string | undefined;
  /** Short for `schemas: { 1: schema }`. */
  schema?: JsonSchema | null | undefined;
  schemas?: Record<string, JsonSchema> | null | undefined;
  /** A payload, shown in the portal and sent in test events. */
  example?: unknown;
  /** The same as JSON text. */
  rawExample?: string | Uint8Array | null | undefined;
  archived?: boolean | undefined;
  deprecated?: boolean | undefined;
  featureFlag?: string | null | undefined;
}

export interface EventTypeInput extends EventTypeChanges {
  name: string;
}

const jsonSchema = record(z.string(), z.unknown());

export const eventTypeChangesSchema = z
  .strictObject({
    description: fields.text(16_384),
    schema: jsonSchema.nullable(),
    schemas: record(fields.text(64), jsonSchema).nullable(),
    example: z.unknown(),
    rawExample: fields.rawJson.nullable(),
    archived: z.boolean(),
    deprecated: z.boolean(),
    featureFlag: fields.name.nullable(),
  })
  .partial();

export const eventTypeInputSchema = eventTypeChangesSchema.extend({ name: fields.name });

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
