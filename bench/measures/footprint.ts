// Reads /proc, so it needs Linux.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type * as Posthorn from "../processes/posthorn.ts";
import { type Bench, type Scratch, scratch } from "../support/bench.ts";
import { startChild } from "../support/child.ts";
import { figure, row, verdict } from "../support/report.ts";

const IDLE_SECONDS = 30;
const MEBIBYTE = 1024 * 1024;
const LOADS = [
  { label: "300,000 of 1 KB", count: 300_000, bytes: 1024 },
  { label: "100,000 of 4 KB", count: 100_000, bytes: 4000 },
  { label: "2,000 of 1 MiB", count: 2000, bytes: MEBIBYTE },
];
type Load = (typeof LOADS)[number];

async function fill(database: Scratch, count: number, bytes: number): Promise<void> {
  await using producer = await startChild<typeof Posthorn>("posthorn");
  await producer.prepare(database.place);
  await producer.sendBatches(count, { bytes, size: Math.min(1000, Math.floor((50 * MEBIBYTE) / bytes)) });
}

const COMMAND = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
const HOST = fileURLToPath(new URL("../processes/embedded-worker.mjs", import.meta.url));
/** Node's arguments for each way to run a worker. */
const WORKERS = {
  "posthorn worker": [COMMAND, "worker"],
  embedded: [HOST],
  "embedded, small semi-space": ["--max-semi-space-size=16", HOST],
};

function startWorker({ place }: Scratch, name: keyof typeof WORKERS): AsyncDisposable & { pid: number | undefined } {
  const env = { DATABASE_URL: place.database, POSTHORN_ALLOW_HTTP: "true", POSTHORN_ALLOW_NETWORKS: "127.0.0.0/8" };
  const child = spawn(process.execPath, WORKERS[name], { env, stdio: "ignore" });
  const exited = once(child, "exit");
  return {
    pid: child.pid,
    async [Symbol.asyncDispose]() {
      child.kill();
      await exited;
    },
  };
}

async function peakMemory(bench: Bench, load: Load, name: keyof typeof WORKERS): Promise<void> {
  await using database = await scratch(bench);
  await fill(database, load.count, load.bytes);
  await using worker = startWorker(database, name);
  await bench.receiver.received(load.count);
  await database.untilNone("select from posthorn.queue");
  const kibibytes = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${worker.pid}/status`, "utf8"))?.[1];
  verdict(`peak MB, ${load.label}: ${name}`, (Number(kibibytes) * 1024) / 1e6, "at most", 300);
  if (load === LOADS[0] && name === "posthorn worker") await printStorage(database, load.count);
}

async function printStorage(database: Scratch, count: number): Promise<void> {
  for (const table of ["messages", "deliveries", "attempts"]) {
    const bytes = await database.number(`select pg_total_relation_size('posthorn.${table}')`);
    row(`bytes a delivery of 1 KB in ${table}, with indexes`, figure(bytes / count));
  }
}

async function backendCpuMs(database: Scratch): Promise<number> {
  const backends = await database.query(
    "select pid from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()",
  );
  return backends.reduce(
    (sum, { pid }) => sum + Number.parseInt(readFileSync(`/proc/${pid}/schedstat`, "utf8"), 10) / 1e6,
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
  const before = [await worker.cpuMs(), await backendCpuMs(database)] as const;
  await sleep(IDLE_SECONDS * 1000);
  const percent = (milliseconds: number): number => milliseconds / IDLE_SECONDS / 10;
  verdict("an idle worker, % of a core", percent((await worker.cpuMs()) - before[0]), "at most", 1);
  row("its connections in Postgres, % of a core", figure(percent((await backendCpuMs(database)) - before[1])));
}

export async function footprint(bench: Bench): Promise<void> {
  console.log("Memory, storage and idle time");
  for (const load of LOADS) {
    for (const name of Object.keys(WORKERS) as (keyof typeof WORKERS)[]) await peakMemory(bench, load, name);
  }
  await idleCpu(bench);
}
