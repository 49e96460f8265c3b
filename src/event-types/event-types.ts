import { sql, type Updateable } from "kysely";
import { z } from "zod";
import type { Context } from "../context.js";
import { type Page, type PageOptions, paged, pageShape, toPage } from "../database/page.js";
import type { Tables } from "../database/tables.js";
import * as fields from "../input/fields.js";
import { parseInput } from "../input/parse-input.js";
import { quote } from "../input/quote.js";
import { readRawPayload, serializePayload } from "../json/payload-bytes.js";
import { PosthornError } from "../posthorn-error.js";
import {
  type EventType,
  type EventTypeChanges,
  type EventTypeInput,
  eventTypeChangesSchema,
  eventTypeInputSchema,
  toEventType,
} from "./event-type.js";

export interface EventTypeFilter extends PageOptions {
  includeArchived?: boolean | undefined;
  /** If given, leaves out the types that have a feature flag which is not among these. */
  featureFlags?: readonly string[] | undefined;
}

const filterSchema = z.strictObject({
  includeArchived: z.boolean().optional(),
  featureFlags: z.array(fields.name).optional(),
  ...pageShape(/^[\w.-]{1,256}$/, "ascending"),
});

function notFound(name: string): never {
  throw new PosthornError("event_type_not_found", `The catalogue has no event type ${quote(name)}.`, { field: "name" });
}

/** `posthorn.eventTypes`: the catalogue that customers pick from. Registering a type is optional. */
export class EventTypes {
  readonly #context: Context;

  /** @internal */
  constructor(context: Context) {
    this.#context = context;
  }

  /** An archived type of the same name is replaced. */
  async create(input: EventTypeInput): Promise<EventType> {
    const { database } = this.#context;
    const { name, ...changes } = parseInput(eventTypeInputSchema, input, "event type");
    const { description = "", archived = false, deprecated = false, ...rest } = this.#columns(changes);
    const { schemas = null, example = null, feature_flag = null } = rest;
    const now = database.call<Date>("now");
    const columns = { description, archived, deprecated, schemas, example, feature_flag, updated_at: now };
    const row = await database.kysely
      .insertInto("event_types")
      .values({ ...columns, name, created_at: now })
      .onConflict((conflict) => conflict.column("name").doUpdateSet(columns).where("event_types.archived", "=", true))
      .returningAll()
      .executeTakeFirst();
    if (row) return toEventType(row);
    throw new PosthornError("conflict", `The event type "${name}" exists already. Update it instead.`, {
      field: "name",
    });
  }

  async get(name: string): Promise<EventType> {
    const row = await this.#context.database.kysely
      .selectFrom("event_types")
      .selectAll()
      .where("name", "=", parseInput(fields.reference, name, "name"))
      .executeTakeFirst();
    return toEventType(row ?? notFound(name));
  }

  /** By name. */
  async list(filter: EventTypeFilter = {}): Promise<Page<EventType>> {
    const { includeArchived, featureFlags, ...paging } = parseInput(filterSchema, filter, "filter");
    let query = this.#context.database.kysely.selectFrom("event_types").selectAll();
    if (!includeArchived) query = query.where("archived", "=", false);
    if (featureFlags) query = query.where(sql<boolean>`(feature_flag is null or feature_flag = any (${featureFlags}))`);
    return toPage(await paged(query, ["name"], paging).execute(), paging.limit, (row) => row.name, toEventType);
  }

  async update(name: string, changes: EventTypeChanges): Promise<EventType> {
    const { database } = this.#context;
    const columns = this.#columns(parseInput(eventTypeChangesSchema, changes, "event type"));
    const row = await database.kysely
      .updateTable("event_types")
      .set({ ...columns, updated_at: database.call("now") })
      .where("name", "=", parseInput(fields.reference, name, "name"))
      .returningAll()
      .executeTakeFirst();
    return toEventType(row ?? notFound(name));
  }

  /** Removes it from the catalogue alone: messages and endpoints' filters keep the name. */
  async delete(name: string): Promise<void> {
    await this.get(name);
    await this.#context.database.kysely.deleteFrom("event_types").where("name", "=", name).execute();
  }

  #columns(changes: EventTypeChanges): Updateable<Tables["event_types"]> {
    const { maxPayloadBytes } = this.#context;
    const { schema, schemas = schema && { 1: schema }, example, rawExample } = changes;
    const serialize = (value: unknown): string | null | undefined =>
      value === undefined || value === null ? value : serializePayload(value, maxPayloadBytes).toString();
    return {
      description: changes.description,
      schemas: serialize(schemas),
      example: rawExample
        ? readRawPayload(rawExample, maxPayloadBytes).toString()
        : serialize(rawExample === null ? null : example),
      archived: changes.archived,
      deprecated: changes.deprecated,
      feature_flag: changes.featureFlag,
    };
  }
}
