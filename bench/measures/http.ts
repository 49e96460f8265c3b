import type * as Posthorn from "../processes/posthorn.ts";
import type * as Undici from "../processes/undici.ts";
import { type Bench, scratch } from "../support/bench.ts";
import { startChild } from "../support/child.ts";
import { interleave } from "../support/report.ts";

const MESSAGES = 20_000;
const CALLERS = 64;

async function acceptOnce(bench: Bench, idempotent: boolean): Promise<[number]> {
  await using database = await scratch(bench);
  await using server = await startChild<typeof Posthorn>("posthorn");
  await using client = await startChild<typeof Undici>("undici");
  await server.prepare(database.place);
  await database.settle();
  const rate = await client.callApi(await server.serve(), MESSAGES, CALLERS, idempotent);
  const queued = await database.number("select count(*) from posthorn.queue");
  if (queued !== MESSAGES) throw new Error(`${queued} of ${MESSAGES} were queued`);
  return [rate];
}

export async function http(bench: Bench): Promise<void> {
  console.log("Accepting messages of 1 KB over HTTP, a second: 64 clients, no worker");
  await interleave(bench.turns, {
    plain: () => acceptOnce(bench, false),
    "with an idempotency key, as Svix's clients send": () => acceptOnce(bench, true),
  });
}
