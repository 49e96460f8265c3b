import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { onTestFinished } from "vitest";

/** The platform's own site. To a browser, localhost is another site than 127.0.0.1. */
export async function openOtherSite() {
  const server = createServer((request, response) => {
    response.setHeader("content-type", "text/html");
    response.end(new URL(request.url ?? "", "http://localhost").searchParams.get("html"));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const origin = `http://localhost:${(server.address() as AddressInfo).port}`;
  return { origin, pageWith: (html: string) => `${origin}/?${new URLSearchParams({ html })}` };
}
