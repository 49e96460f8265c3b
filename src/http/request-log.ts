import { randomUUID } from "node:crypto";
import type { Service } from "./service.js";

const MAX_LOGGED_PATH = 1024;

/** A request's id, and its one entry in the log and the metrics. The log never holds a query, which may hold a token. */
export class RequestLog {
  readonly requestId = `req_${randomUUID().replaceAll("-", "")}`;
  /** The id of the key or portal token. */
  caller: string | undefined;
  /** What went wrong on our side. */
  error: unknown;
  readonly #started = performance.now();

  write({ context: { logger }, metrics }: Service, method: string, path: string, status: number): void {
    const { requestId, caller, error } = this;
    const elapsedMs = performance.now() - this.#started;
    metrics?.countRequest(status, elapsedMs);
    const shownPath = path.slice(0, MAX_LOGGED_PATH).replace(/ph[kp]_\w{32,}/g, "[token]");
    const line = { requestId, method, path: shownPath, status, durationMs: Math.round(elapsedMs), caller };
    if (error === undefined) logger.info(line, "request");
    else logger.error({ ...line, err: error }, "request");
  }
}
