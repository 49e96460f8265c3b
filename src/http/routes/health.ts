import { ApiError } from "../api/api-error.js";
import type { OpenRoute } from "../api/route.js";

export const healthRoutes: OpenRoute[] = [
  {
    id: "health.ready",
    method: "GET",
    path: "/health",
    summary: "Readiness: the database answers, and the worker of this process, if any, has not stalled",
    responses: { 204: null },
    async handle({ readiness }) {
      const fault = await readiness();
      if (fault) throw new ApiError(503, "not_ready", fault);
      return { status: 204 };
    },
  },
  {
    id: "health.live",
    method: "GET",
    path: "/health/ping",
    summary: "Liveness: the process answers",
    responses: { 204: null },
    handle: async () => ({ status: 204 }),
  },
];
