import type { Context } from "hono";
import type { Asker } from "../access/admit.js";
import type { PortalCaller } from "../access/authenticate.js";
import type { App } from "../apps/app.js";
import type { Posthorn } from "../posthorn.js";
import type { Site } from "./site.js";

/** One signed-in request to an app's portal. */
export interface Visit extends Asker {
  http: Context;
  site: Site;
  posthorn: Posthorn;
  caller: PortalCaller;
  app: App;
  /** The path of this app's portal. */
  base: string;
  /** By the database's clock. */
  now: Date;
  /** Decides which controls are shown. Each route checks its own permission. */
  readOnly: boolean;
}

export function pathParam({ http }: Visit, name: string): string {
  return http.req.param(name) ?? "";
}
