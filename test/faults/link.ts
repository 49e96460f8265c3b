import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import pg from "pg";
import type { TestContext } from "vitest";

/** Where a Postgres URL leads, as pg reads it. */
export function serverOf(url: string) {
  const { host, port, user = "", password, database = "" } = new pg.Client(url);
  return { host, port, user, password: password ?? "", database };
}

/** The same URL, by way of a port on loopback. */
export function through(url: string, port: number) {
  const { user, password, database } = serverOf(url);
  const settings = new URLSearchParams(url.split("?")[1]);
  for (const name of ["host", "port"]) settings.delete(name);
  const login = [user, password].map(encodeURIComponent).join(":");
  return `postgres://${login}@127.0.0.1:${port}/${encodeURIComponent(database)}?${settings}`;
}

interface Pair {
  sockets: Socket[];
  silent: boolean;
}

/** A TCP relay to Postgres that can be cut or silenced. `target` gives the server's URL, or nothing while it is down. */
export async function openLink({ onTestFinished }: TestContext, target: () => string | undefined) {
  const pairs = new Set<Pair>();
  let silent = false;

  function relay(pair: Pair, from: Socket, to: Socket) {
    from.on("data", (chunk) => pair.silent || to.write(chunk));
    from.on("end", () => pair.silent || to.end());
    from.on("close", () => {
      if (pair.silent) return;
      pairs.delete(pair);
      to.end();
    });
  }

  const server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
    near.on("error", () => {});
    const url = target();
    if (!url) return void near.resetAndDestroy();
    const pair = { sockets: [near], silent };
    pairs.add(pair);
    if (silent) return;
    const { host, port } = serverOf(url);
    const far = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect({ host, port, noDelay: true });
    pair.sockets.push(far.on("error", () => {}));
    relay(pair, near, far);
    relay(pair, far, near);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  /** Closes every connection at once, with whatever was on its way. */
  function cut() {
    for (const { sockets } of pairs) for (const socket of sockets) socket.destroy();
    pairs.clear();
  }
  onTestFinished(() => {
    server.close();
    cut();
  });

  return {
    url: through(target() as string, (server.address() as AddressInfo).port),
    cut,
    /** From now on nothing passes, not even a close, on open connections and on new ones. */
    silence() {
      silent = true;
      for (const pair of pairs) pair.silent = true;
    },
    /** New connections work again. Those that went silent stay so, as behind a firewall that forgot them. */
    admit() {
      silent = false;
    },
  };
}

export type Link = Awaited<ReturnType<typeof openLink>>;
