import type { buildConnector, Dispatcher } from "undici";
// Not from "undici" itself, which on import installs its own dispatcher under the host's `fetch`.
import Client from "undici/lib/dispatcher/client.js";
import type { Sockets } from "./dial.js";
import type { Route } from "./target.js";

const CLIENT_OPTIONS = {
  // The exchange keeps one deadline for everything.
  headersTimeout: 0,
  bodyTimeout: 0,
  // How long a socket may idle: by default, at most if the server names a time, and the margin on that time.
  keepAliveTimeout: 15_000,
  keepAliveMaxTimeout: 60_000,
  keepAliveTimeoutThreshold: 1000,
  maxHeaderSize: 64 * 1024,
};
/** A busy connection never idles out, and would never follow its name to a new address. */
const MAX_AGE_MS = 5 * 60_000;

/** One socket, and the undici client that speaks HTTP/1.1 on it, one request at a time. It never reconnects. */
export class Connection {
  readonly key: string;
  readonly #sockets: Sockets;
  readonly #client: Dispatcher;
  readonly #retireAt = performance.now() + MAX_AGE_MS;
  #handedOver = false;

  constructor(route: Route, sockets: Sockets) {
    this.key = route.key;
    this.#sockets = sockets;
    // A TLS alert leaves the socket open, and undici would report only the close that follows it.
    sockets.socket.once("error", () => this.close());
    // Later, because undici stalls if a connector answers within the call.
    const connect: buildConnector.connector = (_, callback) => queueMicrotask(() => this.#handOver(callback));
    this.#client = new Client(route.origin, { ...CLIENT_OPTIONS, connect });
  }

  get reusable(): boolean {
    return !this.#sockets.socket.destroyed && performance.now() < this.#retireAt;
  }

  dispatch(options: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): void {
    this.#client.dispatch(options, handler);
  }

  onClose(listener: () => void): void {
    this.#sockets.socket.once("close", listener);
  }

  /** Without its socket the client holds nothing, so it needs no closing of its own. */
  close(): void {
    this.#sockets.socket.destroy();
    this.#sockets.tcp.destroy();
  }

  /** After a plain close the kernel would go on sending what it has buffered. */
  reset(): void {
    const { socket, tcp } = this.#sockets;
    if (!tcp.destroyed && !socket.writableEnded) tcp.resetAndDestroy();
    this.close();
  }

  #handOver(callback: buildConnector.Callback): void {
    const first = !this.#handedOver;
    this.#handedOver = true;
    if (first) callback(null, this.#sockets.socket);
    else callback(Object.assign(new Error("The socket has closed"), { code: "ECONNRESET" }), null);
  }
}
