import { expect, test } from "vitest";
import { eventually, openStage, range, type StageEndpoint } from "../worker/stage.js";
import { openOwnPostgres } from "./own-postgres.js";

const long = process.env.MODE === "long";
// The short run has just more than the dead rows at which a worker vacuums the queue.
const DELIVERIES = long ? 200_000 : 21_000;
const ENDPOINTS = 20;
const BATCH = 1000;
// A clean index needs about 3 pages for each endpoint. Reads alone mark dead entries, but that leaves about 19.
const CLEAN_PAGES = 8 * ENDPOINTS;

// On a Postgres of its own, since the snapshot would hold back every other test's vacuum too.
test(`${DELIVERIES} deliveries pass an old snapshot, doctor names it, and the cost goes with it`, {
  timeout: long ? 900_000 : 120_000,
}, async (context) => {
  const postgres = await openOwnPostgres(context);
  const stage = await openStage(context, { database: (await postgres.link()).url });
  const { posthorn, sql, board } = stage;
  // Otherwise autovacuum could do the worker's job, and the test would pass without it.
  await sql("alter table posthorn.queue set (autovacuum_enabled = false)");
  const lines: StageEndpoint[] = [];
  for (const _ of range(ENDPOINTS)) lines.push(await stage.endpoint({ eventTypes: ["all"] }));
  await stage.startWorker();
  const vacuumCheck = async () => (await posthorn.doctor()).find(({ name }) => name === "vacuum");

  /** The pages that a look for due work has to read, which is what dead rows cost. */
  async function pagesRead(): Promise<number> {
    const [row] = await sql(`explain (analyze, buffers, format json)
      select posthorn.queue_head(app_key, endpoint_key, false) from posthorn.lanes`);
    const { Plan } = row["QUERY PLAN"][0];
    return Plan["Shared Hit Blocks"] + Plan["Shared Read Blocks"];
  }

  const reader = await stage.connect();
  await reader.query("set application_name = 'nightly report'");
  await reader.query("begin isolation level repeatable read");
  await reader.query("select from posthorn.apps");
  for (let sent = 0; sent < DELIVERIES; sent += BATCH) {
    const numbers = range(BATCH / ENDPOINTS, sent / ENDPOINTS);
    await posthorn.messages.sendMany(numbers.map((n) => ({ app: "acme", eventType: "all", payload: { n } })));
    await board.until(() => board.calls.length >= sent);
  }
  await stage.settled();
  for (const line of lines) expect(new Set(line.numbers).size).toBe(DELIVERIES / ENDPOINTS);
  expect(board.calls).toHaveLength(DELIVERIES);

  await eventually(async () => expect(await vacuumCheck()).toMatchObject({ status: "warning" }));
  expect((await vacuumCheck())?.detail).toMatch(/old snapshot is held open.*"nightly report"/);
  expect(await pagesRead()).toBeGreaterThan(10 * CLEAN_PAGES);

  await reader.query("commit");
  await eventually(async () => expect(await vacuumCheck()).toMatchObject({ status: "ok" }));
  // Nobody runs a vacuum by hand. Only the worker's maintenance can.
  await eventually(async () => expect(await pagesRead()).toBeLessThan(CLEAN_PAGES), 90_000);
  await stage.roundTrip();
});
