import { setImmediate as realSetImmediate } from "node:timers";
import type { Context } from "../context.js";
import { createTransport, type Transport } from "../transport/create-transport.js";

/**
 * undici waits for the global `setImmediate` before it uses a connection again. While a test runner has faked that,
 * each request gets a connection of its own.
 */
export function tolerateFakeTimers(context: Context): Context {
  const usual = context.transport;
  const singleUse = createTransport(context.network);
  const transport: Transport = {
    target: usual.target,
    send: (target, request) =>
      setImmediate === realSetImmediate
        ? usual.send(target, request)
        : singleUse.send(target, { ...request, headers: [...request.headers, "connection", "close"] }),
    async close(): Promise<void> {
      await Promise.all([usual.close(), singleUse.close()]);
    },
  };
  return { ...context, transport };
}
