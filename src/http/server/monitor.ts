import type { RequestListener } from "node:http";
import { type Reply, writeReply } from "../api/reply.js";
import type { Metrics } from "../metrics.js";
import type { Readiness } from "../readiness.js";

/** Serves the metrics, and the API's two probes for a process that has no API. */
export function monitor(metrics: Metrics, readiness: Readiness): RequestListener {
  async function answer(path: string | undefined): Promise<Reply> {
    if (path === "/metrics") {
      return { status: 200, headers: { "Content-Type": metrics.contentType }, body: await metrics.render() };
    }
    if (path === "/api/v1/health/ping") return text(204, null);
    if (path !== "/api/v1/health")
      return text(404, "This port serves /metrics, /api/v1/health and /api/v1/health/ping.");
    const fault = await readiness();
    return fault ? text(503, fault) : text(204, null);
  }

  return async (request, response) => {
    const path = request.url?.replace(/\/?(\?.*)?$/s, "");
    writeReply(response, await answer(path).catch(() => text(500, "The metrics could not be collected.")));
  };
}

function text(status: number, body: string | null): Reply {
  return { status, headers: body === null ? {} : { "Content-Type": "text/plain" }, body };
}
