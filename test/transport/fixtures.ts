import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { onTestFinished } from "vitest";
import { createTransport } from "../../src/transport/create-transport.js";
import type { NetworkOptions } from "../../src/transport/network-options.js";
import type { Resolver } from "../../src/transport/resolver.js";
import type { TargetExtras } from "../../src/transport/target.js";

export const NO_EXTRAS: TargetExtras = { credentials: null, headers: {}, clientCertificate: null };

/** Knows only the names given, so that no test asks a real name server. */
export function stubResolver(names: Record<string, string[]> = {}): Resolver {
  return { resolve: async (name) => names[name] ?? Promise.reject({ code: "ENOTFOUND" }) };
}

export function startTransport(options: Partial<NetworkOptions> = {}, resolver = stubResolver()) {
  const transport = createTransport({ allowNetworks: ["127.0.0.0/8"], allowHttp: true, ...options }, resolver);
  onTestFinished(() => transport.close());
  function post(url: string, more: Partial<TargetExtras> & { timeoutMs?: number; body?: Buffer } = {}) {
    const { timeoutMs = 30_000, body = Buffer.from("{}"), ...extras } = more;
    const headers = ["content-type", "application/json", "User-Agent", "Posthorn", "signature", "abc"];
    return transport.send(transport.target(url, { ...NO_EXTRAS, ...extras }), { headers, body, timeoutMs });
  }
  return { transport, post };
}

/** Runs the server on loopback until the test ends. */
export async function listen(server: net.Server) {
  const sockets: net.Socket[] = [];
  const closings: Promise<unknown>[] = [];
  server.on("connection", (socket) => {
    sockets.push(socket.on("error", () => {}));
    closings.push(new Promise((resolve) => socket.once("close", resolve)));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  const { port } = server.address() as net.AddressInfo;
  const allClosed = () => Promise.all(closings);
  return { server, port, sockets, allClosed, url: `http://127.0.0.1:${port}`, secureUrl: `https://127.0.0.1:${port}` };
}

export async function httpServer(answer: (response: http.ServerResponse, request: http.IncomingMessage) => unknown) {
  const requests: { path?: string; headers: NodeJS.Dict<string[]>; body: Buffer }[] = [];
  const server = http.createServer((request, response) => {
    const chunks: Buffer[] = [];
    request.on("data", (chunk) => chunks.push(chunk));
    request.on("end", () => {
      requests.push({ path: request.url, headers: { ...request.headersDistinct }, body: Buffer.concat(chunks) });
      answer(response, request);
    });
  });
  // Only the client may close a connection, or a test that waits for that could not fail.
  server.keepAliveTimeout = 0;
  return { ...(await listen(server)), requests };
}

/** Calls `answer` for each chunk that comes in, with that chunk's number on its socket, from 1. */
export function rawServer(answer: (socket: net.Socket, nth: number) => unknown) {
  return listen(
    net.createServer((socket) => {
      let count = 0;
      socket.on("data", () => answer(socket, ++count));
    }),
  );
}

/** A port that refuses: the local end of a connection, which nobody can listen on while the test runs. */
export async function closedPort() {
  const { port } = await rawServer(() => {});
  const socket = net.connect({ port, host: "127.0.0.1", localAddress: "127.0.0.1" }).on("error", () => {});
  await once(socket, "connect");
  onTestFinished(() => void socket.destroy());
  return socket.localPort;
}

export function signal<Value = void>() {
  let resolve!: (value: Value) => void;
  const promise = new Promise<Value>((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}
