import type { Selectable } from "kysely";
import { z } from "zod";
import type { Tables } from "../database/tables.js";
import * as fields from "../input/fields.js";

/** One customer of the platform. */
export interface App {
  id: string;
  /** The platform's own name for it, usable wherever the id is. */
  uid: string | null;
  name: string;
  /** Requests a second to each endpoint that has no limit of its own. */
  rateLimit: number | null;
  metadata: Record<string, string>;
  createdAt: Date;
  updatedAt: Date;
}

/** For creating, give `name` or `uid` at least. For updating, what is left out stays, and null clears. */
export interface AppInput {
  uid?: string | null | undefined;
  name?: string | undefined;
  rateLimit?: number | null | undefined;
  metadata?: Record<string, string> | undefined;
}

export const appInputSchema = z
  .strictObject({
    uid: fields.notAnId(fields.name, "app").nullable(),
    name: fields.text(256).min(1),
    rateLimit: fields.rateLimit,
    metadata: fields.metadata,
  })
  .partial();

export type AppRow = Selectable<Tables["apps"]>;

export function toApp(row: AppRow): App {
  return {
    id: row.id,
    uid: row.uid,
    name: row.name,
    rateLimit: row.rate_limit,
    metadata: row.metadata,
    createdAt: row.created_at,
    updatedAt: row.updated_at,
  };
}
