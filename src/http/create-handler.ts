import { answerApi } from "./api/answer-api.js";
import { createPages, isPage } from "./create-pages.js";
import type { HandlerOptions } from "./handler-options.js";
import { createService } from "./service.js";

/**
 * The API and the portal as a fetch-style handler. It starts no worker.
 *
 * @example app.mount("/webhooks", createHandler({ posthorn, basePath: "/webhooks" }))
 */
export function createHandler(options: HandlerOptions): (request: Request) => Promise<Response> {
  const service = createService(options);
  const pages = createPages(service);
  return async (request) => {
    const { pathname, search, origin } = new URL(request.url);
    const path = service.mount.inner(pathname);
    if (isPage(service, path) && !request.bodyUsed) return pages(request);
    const { status, headers, body } = await answerApi(service, {
      method: request.method,
      path,
      search,
      origin,
      header: (name) => request.headers.get(name) ?? undefined,
      bodyUsed: request.bodyUsed,
      // Cancelling could close the connection before a refusal is sent.
      body: () => request.body?.values({ preventCancel: true }) ?? [],
    });
    // What is left of a refused body is thrown away, or the connection could carry no further request.
    if (status >= 400) request.body?.pipeTo(new WritableStream()).catch(() => {});
    return new Response(request.method === "HEAD" ? null : body, { status, headers });
  };
}
