import type { Context } from "../context.js";
import { parseInput } from "../input/parse-input.js";
import type { PortalOptions } from "../portal/portal-options.js";
import type { Posthorn } from "../posthorn.js";
import { type HandlerOptions, handlerOptionsSchema } from "./handler-options.js";
import type { Metrics } from "./metrics.js";
import { Mount } from "./mount.js";
import { createReadiness, type Readiness } from "./readiness.js";

/** What the requests to one handler share. */
export interface Service {
  posthorn: Posthorn;
  context: Context;
  mount: Mount;
  portal: PortalOptions | null;
  readiness: Readiness;
  metrics: Metrics | undefined;
}

export function createService(options: HandlerOptions): Service {
  const { posthorn, basePath, publicUrl, portal, ready, metrics } = parseInput(
    handlerOptionsSchema,
    options,
    "options",
  );
  const context = posthorn.context();
  const mount = new Mount(basePath, publicUrl);
  return { posthorn, context, mount, portal, metrics, readiness: createReadiness(context, ready) };
}
