import { setTimeout as sleep } from "node:timers/promises";
import type * as Posthorn from "../processes/posthorn.ts";
import { type Bench, scratch } from "../support/bench.ts";
import { startChild } from "../support/child.ts";
import { figure, interleave, row, verdict } from "../support/report.ts";
import { now } from "../support/workload.ts";

const CHUNK = 2000;
const MAX_BACKLOG = 10_000;
const OLDEST_AGE = `select extract(epoch from now() - created_at) from posthorn.messages
  where payload is not null and payload_expires_at is null order by id limit 1`;

interface Minute {
  rate: number;
  /** The greatest age that the oldest message reached, in seconds. */
  oldest: number;
}

/** The sender goes as fast as the worker keeps up, so a slowing of either shows. */
async function sendAndDeliver(bench: Bench, count: number, retention?: string): Promise<Minute[]> {
  await using database = await scratch(bench);
  await using sender = await startChild<typeof Posthorn>("posthorn");
  await using worker = await startChild<typeof Posthorn>("posthorn");
  await sender.prepare(database.place);
  if (retention) await sender.keepFor(retention);
  await worker.work(database.place);

  const minutes: Minute[] = [];
  let sent = 0;
  while (minutes.length < count) {
    const [start, before] = [now(), await bench.receiver.requestCount()];
    const ages: Promise<number>[] = [];
    // Beside the sender, which would otherwise stand still while this walks past the deleted rows.
    const looking = setInterval(() => ages.push(database.number(OLDEST_AGE)), 3000);
    while (now() - start < 60_000) {
      if (sent - (await bench.receiver.requestCount()) > MAX_BACKLOG) await sleep(20);
      else sent += await sender.sendEach(CHUNK, 64).then(() => CHUNK);
    }
    clearInterval(looking);
    const rate = ((await bench.receiver.requestCount()) - before) / ((now() - start) / 1000);
    const megabytes = (await database.number("select pg_total_relation_size('posthorn.queue')")) / 1e6;
    const oldest = Math.max(...(await Promise.all(ages)));
    minutes.push({ rate, oldest });
    row(
      `minute ${minutes.length}`,
      `${figure(rate)} a second`,
      `queue ${figure(megabytes)} MB`,
      `oldest ${figure(oldest)} s`,
    );
  }
  await bench.receiver.received(sent);
  return minutes;
}

function lastToFirst(minutes: Minute[]): number {
  return (minutes.at(-1)?.rate ?? 0) / (minutes[0]?.rate ?? 0);
}

export async function steady(bench: Bench): Promise<void> {
  console.log("Five minutes of sending (64 callers) and delivering at full speed");
  verdict("last minute / first", lastToFirst(await sendAndDeliver(bench, 5)), "at least", 0.8);
}

export async function expiry(bench: Bench): Promise<void> {
  console.log("Four minutes of the same with a retention of one minute, so that nothing expires in the first");
  // One minute differs from the next by as much as expiry costs, so one turn says little.
  const { expiring } = await interleave(Math.min(bench.turns, 3), {
    async expiring(): Promise<[ratio: number, oldest: number]> {
      const minutes = await sendAndDeliver(bench, 4, "1m");
      return [lastToFirst(minutes), minutes.at(-1)?.oldest ?? 0];
    },
  });
  verdict("last minute / first", expiring[0], "at least", 0.85);
  verdict("the oldest message in the last minute, seconds", expiring[1], "at most", 90);
}
