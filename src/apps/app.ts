import type { PageOptions } from "../database/page.js";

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

export interface AppFilter extends PageOptions {
  /** Text in the name or uid, in any letter case, or an id. */
  search?: string | undefined;
}
