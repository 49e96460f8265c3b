import { Hono } from "hono";
import { getPath } from "hono/utils/url";
import { createPortal } from "../portal/create-portal.js";
import { RequestLog } from "./request-log.js";
import type { Service } from "./service.js";

export function isPage({ portal }: Service, path: string): boolean {
  return portal !== null && (path === "/" || path === "/portal" || path.startsWith("/portal/"));
}

/** Serves the portal, and sends the mount's own path there. */
export function createPages(service: Service): (request: Request) => Promise<Response> {
  const { posthorn, mount, portal } = service;
  const pages = new Hono<{ Variables: { requestId: string } }>({
    getPath: (request) => mount.inner(getPath(request)).replace(/(?<=.)\/$/, ""),
  });
  pages.use(async (c, next) => {
    const log = new RequestLog();
    c.set("requestId", log.requestId);
    await next();
    c.header("X-Request-Id", log.requestId);
    if (c.res.status >= 500) log.error = c.error;
    log.write(service, c.req.method, c.req.path, c.res.status);
  });
  pages.onError((_, c) => c.text(`Something went wrong. The log has it under ${c.get("requestId")}.`, 500));
  pages.get("/", (c) => c.redirect(`${mount.publicPath}/portal`));
  if (portal) pages.route("/portal", createPortal(posthorn, portal, mount));
  return async (request) => pages.fetch(request);
}
