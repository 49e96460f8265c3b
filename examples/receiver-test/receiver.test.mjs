// Run with: node --test examples/receiver-test/receiver.test.mjs
// The harness starts a throwaway Postgres, unless DATABASE_URL names one.
import assert from "node:assert/strict";
import { once } from "node:events";
import { after, beforeEach, mock, test } from "node:test";
import { startHarness } from "posthorn/testing";
import { createReceiver } from "./receiver.mjs";

const secret = `whsec_${Buffer.from("a secret for the tests only").toString("base64")}`;
const payload = { invoice: 42 };
const onEvent = mock.fn();
const handled = () => onEvent.mock.calls.filter((call) => !call.error).map((call) => call.arguments[0]);

const harness = await startHarness({ database: process.env.DATABASE_URL });
const server = createReceiver({ secret, onEvent }).listen(0, "127.0.0.1");
await once(server, "listening");
const url = `http://127.0.0.1:${server.address().port}/webhooks`;

beforeEach(() => onEvent.mock.resetCalls());
after(async () => {
  await harness.close();
  server.close();
});

test("accepts a signed event", async () => {
  assert.equal((await harness.deliver({ url, secret, payload })).statusCode, 204);
  assert.deepEqual(handled(), [payload]);
});

test("acts once on a duplicate, and acknowledges both", async () => {
  const { answers } = await harness.deliver({ url, secret, payload, fault: "duplicate" });
  assert.deepEqual(
    answers.map((answer) => answer.statusCode),
    [204, 204],
  );
  assert.deepEqual(handled(), [payload]);
});

test("refuses a bad signature", async () => {
  assert.equal(
    (await harness.deliver({ url, secret, payload, fault: "bad-signature" })).response,
    "signature_mismatch",
  );
  assert.deepEqual(handled(), []);
});

test("refuses a replay from an hour ago", async () => {
  assert.equal(
    (await harness.deliver({ url, secret, payload, fault: "stale-timestamp" })).response,
    "timestamp_too_old",
  );
  assert.deepEqual(handled(), []);
});

test("gets the event again when it failed to act on it", async () => {
  onEvent.mock.mockImplementationOnce(() => {
    throw new Error("the database is down");
  });
  await harness.posthorn.apps.create({ uid: "me" });
  await harness.posthorn.endpoints.create("me", { url, secret });
  await harness.posthorn.messages.send("me", { eventType: "invoice.paid", payload });

  await harness.drain();
  assert.deepEqual(handled(), []);
  await harness.advance("5s");
  assert.deepEqual(handled(), [payload]);
});
