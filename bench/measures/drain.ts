import type * as Undici from "../processes/undici.ts";
import { type Bench, type Scratch, scratch } from "../support/bench.ts";
import { startChild } from "../support/child.ts";
import { CREATE_ATTEMPTS } from "../support/handler.ts";
import { interleave, verdict } from "../support/report.ts";
import { now, type Place } from "../support/workload.ts";

export const MESSAGES = 30_000;

interface Sender {
  prepare(place: Place): Promise<void>;
  sendBatches(count: number): Promise<number>;
  work(place: Place, log: boolean): Promise<void>;
}

const SENDERS = {
  posthorn: { unfinished: "select from posthorn.queue where due_at <= now()", attempts: "posthorn.attempts" },
  "graphile-worker": { unfinished: "select from graphile_worker._private_jobs", attempts: "public.attempts" },
  "pg-boss": {
    unfinished: "select from pgboss.job where name = 'deliver' and state < 'completed'",
    attempts: "public.attempts",
  },
};
type Name = keyof typeof SENDERS;

/** Deliveries a second, from starting a worker in a new process until every job is recorded as done. */
export async function timeDrain(
  bench: Bench,
  database: Scratch,
  name: Name,
  count: number,
  log = true,
): Promise<number> {
  const { unfinished, attempts } = SENDERS[name];
  const countAttempts = (): Promise<number> => database.number(`select count(*) from ${attempts}`);
  await database.settle();
  const before = await countAttempts();
  await using worker = await startChild<Sender>(name);

  const start = now();
  await worker.work(database.place, log);
  await bench.receiver.received(count);
  await database.untilNone(unfinished);
  const seconds = (now() - start) / 1000;

  const recorded = (await countAttempts()) - before;
  if (recorded !== (log ? count : 0)) throw new Error(`${name} recorded ${recorded} attempts of ${count}`);
  return count / seconds;
}

export async function drainOnce(bench: Bench, name: Name, log = true): Promise<number> {
  await using database = await scratch(bench);
  await database.query(CREATE_ATTEMPTS);
  {
    await using producer = await startChild<Sender>(name);
    await producer.prepare(database.place);
    await producer.sendBatches(MESSAGES);
  }
  return await timeDrain(bench, database, name, MESSAGES, log);
}

async function postOnce(bench: Bench): Promise<number> {
  await bench.receiver.reset();
  await using sender = await startChild<typeof Undici>("undici");
  return await sender.post({ database: "", receiver: bench.receiverUrl }, MESSAGES);
}

export async function drain(bench: Bench): Promise<void> {
  console.log("Draining 30,000 messages of 1 KB to 100 endpoints, in deliveries a second");
  const rates = await interleave(bench.turns, {
    Posthorn: () => drainOnce(bench, "posthorn"),
    "graphile-worker": () => drainOnce(bench, "graphile-worker"),
    "pg-boss": () => drainOnce(bench, "pg-boss"),
    "graphile-worker, no attempt log": () => drainOnce(bench, "graphile-worker", false),
    "pg-boss, no attempt log": () => drainOnce(bench, "pg-boss", false),
    "undici.request, no database": () => postOnce(bench),
  });
  verdict(
    "Posthorn / the faster peer",
    rates.Posthorn / Math.max(rates["graphile-worker"], rates["pg-boss"]),
    "at least",
    3,
  );
}
