import { z } from "zod";
import * as fields from "../input/fields.js";
import { record } from "../input/record.js";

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
