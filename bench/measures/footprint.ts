import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type * as Posthorn from "../processes/posthorn.ts";
import { type Bench, type Scratch, scratch } from "../support/bench.ts";
import { startChild } from "../support/child.ts";
import { figure, row, verdict } from "../support/report.ts";

const IDLE_SECONDS = 30;
const MEBIBYTE = 1024 * 1024;

async function fill(database: Scratch, count: number, bytes: number): Promise<void> {
  await using producer = await startChild<typeof Posthorn>("posthorn");
  await producer.prepare(database.place);
  await producer.sendBatches(count, { bytes, size: Math.min(1000, Math.floor((50 * MEBIBYTE) / bytes)) });
}

async function peakMemory(
  bench: Bench,
  label: string,
  count: number,
  bytes: number,
  then?: typeof printStorage,
): Promise<void> {
  await using database = await scratch(bench);
  await fill(database, count, bytes);
  await using worker = await startChild<typeof Posthorn>("posthorn");
  await worker.work(database.place);
  await bench.receiver.received(count);
  await database.untilNone("select from posthorn.queue");
  verdict(`peak MB, draining ${label}`, (await worker.usage()).peakMb, "at most", 300);
  await then?.(database, count);
}

async function printStorage(database: Scratch, count: number): Promise<void> {
  for (const table of ["messages", "deliveries", "attempts"]) {
    const bytes = await database.number(`select pg_total_relation_size('posthorn.${table}')`);
    row(`bytes a delivery of 1 KB in ${table}, with indexes`, figure(bytes / count));
  }
}

/** Known only where Postgres runs on this Linux machine. */
async function backendCpuMs(database: Scratch): Promise<number> {
  const backends = await database.query(
    "select pid from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()",
  );
  const files = backends.map(({ pid }) => `/proc/${pid}/schedstat`);
  return files.reduce(
    (sum, file) => sum + (existsSync(file) ? Number.parseInt(readFileSync(file, "utf8"), 10) / 1e6 : Number.NaN),
    0,
  );
}

async function idleCpu(bench: Bench): Promise<void> {
  await using database = await scratch(bench);
  await fill(database, 1000, 1024);
  await using worker = await startChild<typeof Posthorn>("posthorn");
  await worker.work(database.place);
  await bench.receiver.received(1000);
  await sleep(15_000);
  const before = [(await worker.usage()).cpuMs, await backendCpuMs(database)] as const;
  await sleep(IDLE_SECONDS * 1000);
  const percent = (milliseconds: number): number => milliseconds / IDLE_SECONDS / 10;
  verdict("an idle worker, % of a core", percent((await worker.usage()).cpuMs - before[0]), "at most", 1);
  row("its connections in Postgres, % of a core", figure(percent((await backendCpuMs(database)) - before[1])));
}

export async function footprint(bench: Bench): Promise<void> {
  console.log("Memory, storage and idle time");
  await peakMemory(bench, "300,000 of 1 KB", 300_000, 1024, printStorage);
  await peakMemory(bench, "30,000 of 16 KB", 30_000, 16_000);
  await peakMemory(bench, "2,000 of 1 MiB", 2000, MEBIBYTE);
  await idleCpu(bench);
}
