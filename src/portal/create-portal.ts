import { Hono } from "hono";
import { parseInput } from "../input/parse-input.js";
import type { Posthorn } from "../posthorn.js";
import { type PortalOptions, portalOptionsSchema } from "./portal-options.js";

/** The portal's routes, to be mounted at `${basePath}/portal`. */
export function createPortal(
  _posthorn: Posthorn,
  { basePath: _, ...options }: PortalOptions & { basePath: string },
): Hono {
  parseInput(portalOptionsSchema, options, "portal");
  return new Hono();
}
