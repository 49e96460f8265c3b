import { parseInput } from "../input/parse-input.js";
import type { Posthorn } from "../posthorn.js";
import { handlerOptionsSchema } from "./handler-options.js";
import type { Metrics } from "./metrics.js";

/** Prometheus metrics, for the host to serve where only its scraper reaches them. */
export async function createMetrics(posthorn: Posthorn): Promise<Metrics> {
  const context = parseInput(handlerOptionsSchema.shape.posthorn, posthorn, "posthorn").context();
  // Loaded here, so that a process without metrics does not pay for prom-client.
  const { Metrics } = await import("./metrics.js");
  return new Metrics(context);
}
