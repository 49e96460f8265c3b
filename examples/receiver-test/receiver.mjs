// The code under test: a receiver that verifies each webhook, and acts on each message once.
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { VerificationError, verify } from "posthorn/verify";

export function createReceiver({ secret, onEvent }) {
  // A real one keeps these in its database, in the transaction that acts on the event.
  const seen = new Set();

  return createServer(async (request, response) => {
    try {
      const event = verify({ secret, headers: request.headers, body: await buffer(request) });
      const id = request.headers["webhook-id"];
      if (!seen.has(id)) onEvent(event);
      seen.add(id);
      response.writeHead(204).end();
    } catch (error) {
      if (error instanceof VerificationError) response.writeHead(401).end(error.code);
      else response.writeHead(500).end();
    }
  });
}
