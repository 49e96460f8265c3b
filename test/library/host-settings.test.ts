import { inspect } from "node:util";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { createPosthorn } from "../../src/index.js";
import { databaseUrl } from "../support/database.js";
import { openScene, refusal } from "../support/fixtures.js";
import { closedPort } from "../transport/fixtures.js";
import { attemptsOf, deliveryOf, openPool } from "./helpers.js";

/** Writes and reads back every type of column, through the host's pool and one of its transactions. */
async function expectSoundResults(pool) {
  const { harness, posthorn, receiver, endpoint } = await openScene({
    harness: { database: pool },
    endpoint: { eventTypes: ["a.*", "NULL"], metadata: { a: "1" } },
    receiver: { respond: [{ status: 500, body: "\\ ü\0" }, 200] },
  });
  const start = harness.now();
  expect(Math.abs(start - Date.now())).toBeLessThan(600_000);
  const rawPayload = '{"text":"\\\\ \\n 世界"}';
  const tx = await pool.connect();
  const input = { eventType: "a.b", rawPayload, channels: ["x", "y"] };
  const message = await posthorn.messages.send("acme", input, { tx }).finally(() => tx.release());
  await harness.advance("1m");

  expect(endpoint).toMatchObject({
    eventTypes: ["a.*", "NULL"],
    metadata: { a: "1" },
    concurrency: 16,
    ordered: false,
  });
  expect(receiver.requests).toMatchObject(Array(2).fill({ text: rawPayload, verified: true }));
  expect(await posthorn.messages.get("acme", message.id)).toMatchObject({ ...input, createdAt: start });
  expect(await deliveryOf(posthorn, message)).toMatchObject({ status: "delivered", attempts: 2 });
  expect(await attemptsOf(posthorn, { since: start })).toMatchObject([
    { at: start, statusCode: 500, response: "\\ ü\0" },
    { at: new Date(+start + 5000), succeeded: true },
  ]);
  expect(await posthorn.status()).toMatchObject({ pending: 0, failingCount: 0 });
}

test("a host that changed pg's global type parsers changes no result", async () => {
  const { TEXT, NAME, ...others } = pg.types.builtins;
  for (const oid of [...Object.values(others), 1009, 1016]) {
    const original = pg.types.getTypeParser(oid);
    pg.types.setTypeParser(oid, (text) => ({ mangled: text }));
    onTestFinished(() => pg.types.setTypeParser(oid, original));
  }
  await expectSoundResults(openPool());
});

test.each([
  "DateStyle=SQL,DMY -c TimeZone=Asia/Kolkata",
  "DateStyle=German",
  "TimeZone=Asia/Kathmandu",
  "bytea_output=escape",
  "extra_float_digits=0 -c IntervalStyle=sql_standard",
  "search_path=nowhere",
  "default_transaction_isolation=serializable",
])("sessions with %s give the same results, and keep their settings", async (settings) => {
  const pool = openPool({ options: `-c ${settings}`, max: 1 });
  const read = async () => (await pool.query(`show ${settings.split("=")[0]}`)).rows;
  const before = await read();
  await expectSoundResults(pool);
  expect(await read()).toEqual(before);
});

test("concurrent writes succeed where every transaction is serializable by default", async () => {
  const database = openPool({ options: "-c default_transaction_isolation=serializable" });
  const { posthorn } = await openScene({ harness: { database } });
  await posthorn.eventTypes.create({ name: "e" });
  await Promise.all(
    Array.from({ length: 8 }, (_, n) => [
      posthorn.eventTypes.update("e", { description: `${n}` }),
      posthorn.retention.set({ history: `${n + 1}d` }),
      posthorn.messages.sendMany([{ app: "acme", eventType: "e", payload: n, eventId: "same" }]),
    ]).flat(),
  );
  expect((await posthorn.messages.list("acme")).data).toHaveLength(1);
});

test.each([
  "postgres://user:hunter2#x@127.0.0.1/name",
  "postgres://user:hunter2/x@127.0.0.1/name",
  "postgres://user:hunter2@127.0.0.1:port/name",
  "postgres://user:hunter2@[::1/name",
  "postgres://user:hunter2%ff@127.0.0.1/name",
  "postgres://user:hunter2@127.0.0.1/name?sslrootcert=/no/such/file",
  "mysql://user:hunter2@127.0.0.1/name",
  "host=127.0.0.1 password=hunter2",
])("the database URL %s is refused, and not echoed", async (database) => {
  const error = await refusal(createPosthorn({ database }));
  expect(error).toMatchObject({ code: "invalid_input", field: "database" });
  expect(inspect(error, { showHidden: true, depth: null })).not.toContain("hunter2");
});

test("a database that is down, or does not exist, is named as that without the password", async () => {
  const missing = Object.assign(new URL(databaseUrl()), { pathname: "no_such_database" }).href;
  expect((await refusal(createPosthorn({ database: missing }))).code).toBe("database_refused");
  const error = await refusal(
    createPosthorn({ database: `postgres://u:hunter2@127.0.0.1:${await closedPort()}/name` }),
  );
  expect(error.code).toBe("database_unavailable");
  expect(inspect(error, { showHidden: true, depth: null })).not.toContain("hunter2");
});
