import type { Updateable } from "kysely";
import type { Tables } from "../database/tables.js";
import { readRawPayload, serializePayload } from "../json/payload-bytes.js";
import { PosthornError } from "../posthorn-error.js";
import type { EventTypeChanges } from "./event-type.js";

/** Undefined leaves a column as it is, and null clears it. */
type Text = string | null | undefined;

export function toColumns(changes: EventTypeChanges, maxBytes: number): Updateable<Tables["event_types"]> {
  const { schema, schemas, example, rawExample } = changes;
  refuseBoth(changes, "schema", "schemas");
  refuseBoth(changes, "example", "rawExample");
  const serialize = (value: unknown): Buffer => serializePayload(value, maxBytes);
  const onlySchema = toText("schema", schema, serialize);
  return {
    description: changes.description,
    schemas: schemas === undefined ? onlySchema && `{"1":${onlySchema}}` : toText("schemas", schemas, serialize),
    example:
      rawExample === undefined
        ? toText("example", example, serialize)
        : toText("rawExample", rawExample, (raw) => readRawPayload(raw, maxBytes)),
    archived: changes.archived,
    deprecated: changes.deprecated,
    feature_flag: changes.featureFlag,
  };
}

function refuseBoth(changes: EventTypeChanges, one: keyof EventTypeChanges, other: keyof EventTypeChanges): void {
  if (changes[one] === undefined || changes[other] === undefined) return;
  throw new PosthornError("invalid_input", `${one} and ${other} are both given. Give one.`, { field: other });
}

/** These follow the rules of payloads, whose refusals are given the field's own name. */
function toText<Value>(field: string, value: Value | null | undefined, read: (value: Value) => Buffer): Text {
  if (value === undefined) return undefined;
  if (value === null) return null;
  try {
    return read(value).toString();
  } catch (error) {
    if (!(error instanceof PosthornError)) throw error;
    const rename = (text: string): string => text.replace(/^(payload|rawPayload)/, field);
    throw new PosthornError(error.code, rename(error.message), { field: rename(error.field ?? field) });
  }
}
