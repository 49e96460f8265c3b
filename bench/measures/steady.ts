import { setTimeout as sleep } from "node:timers/promises";
import type * as Posthorn from "../processes/posthorn.ts";
import { type Bench, scratch } from "../support/bench.ts";
import { startChild } from "../support/child.ts";
import { figure, row, verdict } from "../support/report.ts";
import { now } from "../support/workload.ts";

const MINUTES = 5;
const CHUNK = 2000;
const MAX_BACKLOG = 10_000;

/** The sender goes as fast as the worker keeps up, so a slowing of either shows. */
export async function steady(bench: Bench): Promise<void> {
  console.log("Five minutes of sending (64 callers) and delivering at full speed");
  await using database = await scratch(bench);
  await using sender = await startChild<typeof Posthorn>("posthorn");
  await using worker = await startChild<typeof Posthorn>("posthorn");
  await sender.prepare(database.place);
  await worker.work(database.place);

  const rates: number[] = [];
  let sent = 0;
  for (let minute = 1; minute <= MINUTES; minute++) {
    const [start, before] = [now(), await bench.receiver.requestCount()];
    while (now() - start < 60_000) {
      if (sent - (await bench.receiver.requestCount()) > MAX_BACKLOG) await sleep(20);
      else sent += await sender.sendEach(CHUNK, 64).then(() => CHUNK);
    }
    const rate = ((await bench.receiver.requestCount()) - before) / ((now() - start) / 1000);
    const megabytes = (await database.number("select pg_total_relation_size('posthorn.queue')")) / 1e6;
    rates.push(rate);
    row(`minute ${minute}`, `${figure(rate)} a second`, `queue and indexes: ${figure(megabytes)} MB`);
  }
  await bench.receiver.received(sent);
  verdict("last minute / first", (rates.at(-1) ?? 0) / (rates[0] ?? 0), "at least", 0.8);
}
