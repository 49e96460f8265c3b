import { type ProcessOptions, ProcessParts } from "./server/process-parts.js";
import type { Server } from "./start-server.js";

/** A worker with no API. With `metrics`, that port also serves its probes. */
export async function startWorkerServer(options: ProcessOptions): Promise<Omit<Server, "url">> {
  const parts = new ProcessParts();
  await parts.start(options);
  return { metricsUrl: parts.metricsUrl, close: parts.close };
}
