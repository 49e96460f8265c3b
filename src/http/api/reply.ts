import type { ServerResponse } from "node:http";

export interface Reply {
  status: number;
  headers: Record<string, string>;
  body: string | null;
}

export function writeReply(response: ServerResponse, { status, headers, body }: Reply): void {
  // A host's own time limit may have answered first.
  if (response.headersSent) return;
  const bytes = body === null ? undefined : Buffer.from(body);
  response.writeHead(status, bytes ? { ...headers, "Content-Length": bytes.length } : headers).end(bytes);
}
