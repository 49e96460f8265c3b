import pRetry from "p-retry";
import pg from "pg";
import type { TestContext } from "vitest";
import { range, type Stage } from "../worker/stage.js";
import type { Evidence } from "./reconcile.js";
import { draw } from "./seeded.js";

export interface Customer {
  app: string;
  endpointIds: string[];
}

export const payloadOf = (n: number) => `{"n":${n},"id":9007199254740993,"text":"${"é".repeat(n % 500)}"}`;

/** A host that sends in every way there is, notes what it is told, and asks again under the same eventId if in doubt. */
export function openSender({ onTestFinished }: TestContext, { posthorn, settings }: Stage, seed: number) {
  const pool = new pg.Pool({ connectionString: settings.database }).on("error", () => {});
  pool.on("connect", (client) => client.on("error", () => {}));
  onTestFinished(() => pool.end());
  const accepted: Evidence["accepted"] = new Map();
  const rolledBack = new Set<number>();
  const counts = { askedAgain: 0, alreadyStored: 0 };
  const message = (n: number) => ({ eventType: "run", eventId: `event${n}`, rawPayload: payloadOf(n) });

  async function inTransaction(end: string, batch: Parameters<typeof posthorn.messages.sendMany>[0]) {
    const tx = await pool.connect();
    try {
      await tx.query("begin");
      const sent = await posthorn.messages.sendMany(batch, { tx });
      await tx.query(end);
      tx.release();
      return sent;
    } catch (error) {
      tx.release(true);
      throw error;
    }
  }

  function persist<Value>(work: () => Promise<Value>) {
    const onFailedAttempt = () => void counts.askedAgain++;
    return pRetry(work, { retries: 600, factor: 1, minTimeout: 100, onFailedAttempt });
  }

  /** Resolves once all the numbers are accepted. Negative ones are used for messages that are rolled back. */
  async function send(numbers: number[], customerOf: (n: number) => Customer) {
    const batchOf = (each: number[]) => each.map((n) => ({ app: customerOf(n).app, ...message(n) }));
    const way = draw(seed, "way", numbers[0] as number);
    if (way < 0.2) {
      const doomed = range(5).map((index) => -1 - (numbers[0] as number) - index);
      for (const n of doomed) rolledBack.add(n);
      const batch = doomed.map((n) => ({ app: customerOf(n).app, eventType: "run", payload: { n } }));
      await persist(() => inTransaction("rollback", batch));
    }
    const sent = await (way < 0.4
      ? persist(() => inTransaction("commit", batchOf(numbers)))
      : way < 0.7
        ? persist(() => posthorn.messages.sendMany(batchOf(numbers)))
        : Promise.all(numbers.map((n) => persist(() => posthorn.messages.send(customerOf(n).app, message(n))))));
    for (const [index, { id, duplicate }] of sent.entries()) {
      const n = numbers[index] as number;
      accepted.set(n, { messageId: id, endpointIds: customerOf(n).endpointIds });
      if (duplicate) counts.alreadyStored++;
    }
  }

  return { send, accepted, rolledBack, counts };
}
