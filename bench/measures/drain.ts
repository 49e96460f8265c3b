import type * as Undici from "../processes/undici.ts";
import { type Bench, type Scratch, scratch } from "../support/bench.ts";
import { type Child, startChild } from "../support/child.ts";
import { CREATE_ATTEMPTS, type Settings } from "../support/handler.ts";
import { interleave, verdict } from "../support/report.ts";
import { now, type Place } from "../support/workload.ts";

export const MESSAGES = 30_000;

export interface Sender {
  prepare(place: Place): Promise<void>;
  sendBatches(count: number): Promise<number>;
  work(place: Place, settings: Settings): Promise<void>;
  stop(): Promise<void>;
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

interface Run {
  name: Name;
  worker: Child<Sender>;
  count: number;
  settings: Settings;
}

/** Deliveries a second, from starting the worker until every job is recorded as done. */
export async function timeDrain(bench: Bench, database: Scratch, run: Run): Promise<number> {
  const { name, worker, count, settings } = run;
  const { unfinished, attempts } = SENDERS[name];
  const countAttempts = (): Promise<number> => database.number(`select count(*) from ${attempts}`);
  await database.settle();
  await bench.receiver.reset();
  const before = await countAttempts();

  const start = now();
  await worker.work(database.place, settings);
  await bench.receiver.received(count);
  await database.untilNone(unfinished);
  const seconds = (now() - start) / 1000;

  await worker.stop();
  const recorded = (await countAttempts()) - before;
  if (recorded !== (settings.log ? count : 0)) throw new Error(`${name} recorded ${recorded} attempts of ${count}`);
  return count / seconds;
}

/** Two backlogs in turn through one new process: the first while its code is still being compiled, then a second. */
export async function drainTwice(
  bench: Bench,
  name: Name,
  settings: Settings = { log: true },
): Promise<[cold: number, warm: number]> {
  await using database = await scratch(bench);
  await database.query(CREATE_ATTEMPTS);
  await using producer = await startChild<Sender>(name);
  await using worker = await startChild<Sender>(name);
  await producer.prepare(database.place);
  const fillAndDrain = async (): Promise<number> => {
    await producer.sendBatches(MESSAGES);
    return timeDrain(bench, database, { name, worker, count: MESSAGES, settings });
  };
  return [await fillAndDrain(), await fillAndDrain()];
}

async function postTwice(bench: Bench): Promise<[cold: number, warm: number]> {
  await using sender = await startChild<typeof Undici>("undici");
  const post = async (): Promise<number> => {
    await bench.receiver.reset();
    return sender.post({ database: "", receiver: bench.receiverUrl }, MESSAGES);
  };
  return [await post(), await post()];
}

export async function drain(bench: Bench): Promise<void> {
  console.log("Draining 30,000 messages of 1 KB to 100 endpoints, a second: in a new process, then again in the same");
  const rates = await interleave(bench.turns, {
    Posthorn: () => drainTwice(bench, "posthorn"),
    "graphile-worker": () => drainTwice(bench, "graphile-worker"),
    "graphile-worker, tuned further": () => drainTwice(bench, "graphile-worker", { log: true, tuned: true }),
    "pg-boss": () => drainTwice(bench, "pg-boss"),
    "graphile-worker, tuned further, no attempt log": () =>
      drainTwice(bench, "graphile-worker", { log: false, tuned: true }),
    "pg-boss, no attempt log": () => drainTwice(bench, "pg-boss", { log: false }),
    "undici.request, no database": () => postTwice(bench),
  });
  for (const [run, when] of [
    [0, "new process"],
    [1, "again"],
  ] as const) {
    const advised = Math.max(rates["graphile-worker"][run], rates["pg-boss"][run]);
    const best = Math.max(advised, rates["graphile-worker, tuned further"][run]);
    verdict(`${when}: Posthorn / the faster peer as its docs advise`, rates.Posthorn[run] / advised, "at least", 3);
    verdict(`${when}: Posthorn / the fastest peer`, rates.Posthorn[run] / best, "at least", 3);
  }
}
