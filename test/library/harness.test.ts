import { describe, expect, onTestFinished, test } from "vitest";
import { startHarness } from "../../src/testing/index.js";
import { databaseUrl } from "../support/database.js";
import { openHarness, openReceiver, openScene, refusal, runSql } from "../support/fixtures.js";
import { referenceVerify } from "../support/reference-verifiers.js";
import { signal } from "../transport/fixtures.js";
import { addEndpoint, attemptsOf, newKey } from "./helpers.js";

const SECRET = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw";
const PROFILES = ["standard", "svix", "telli", "koard", "cadana", "gameboost", "glyde", "fyatu", "skinslink"];

test("the clock stands still, nothing is sent until asked, and overlapping calls take turns", async () => {
  const { harness, receiver, send } = await openScene({ receiver: { respond: 500 } });
  const start = harness.now();
  harness.now().setTime(0);
  expect((await send()).createdAt).toEqual(start);
  expect(receiver.requests).toEqual([]);
  await Promise.all([harness.advance("4s"), harness.drain(), harness.advance(1000)]);
  expect([harness.now() - start, receiver.requests.length]).toEqual([5000, 2]);
});

test("signatures carry the wall clock's time, however far the virtual one has gone", async () => {
  const { harness, receiver, endpoint, send } = await openScene();
  await harness.advance("400d");
  await send({ a: 1 });
  await harness.drain();
  expect(referenceVerify("standard", { ...receiver.requests[0], secret: endpoint.secret })).toEqual({ a: 1 });
});

test("harnesses share neither data nor time, and close() drops the schema", async () => {
  const { harness } = await openScene({ harness: { database: databaseUrl() } });
  const other = await openHarness({ database: databaseUrl() });
  const start = other.now();
  await harness.advance("1d");
  expect((await other.posthorn.apps.create({ uid: "acme" })).createdAt).toEqual(start);
  await harness.close();
  expect(await runSql("select from pg_namespace where nspname = $1", [harness.schema])).toEqual([]);
  for (const call of [harness.drain, () => harness.advance(1)]) expect((await refusal(call())).code).toBe("closed");
});

test("close() ends a drain that a receiver keeps waiting", async () => {
  const { harness, receiver, send } = await openScene({ receiver: { respond: "hang" } });
  await send();
  const advancing = harness.advance("5d");
  await receiver.waitFor(1, { timeout: "30s" });
  await harness.close();
  await advancing;
  expect(receiver.requests).toHaveLength(1);
});

test("a test can act while a request is under way", async () => {
  const { harness, posthorn, receiver, send } = await openScene();
  const answer = signal<number>();
  receiver.respond(() => answer.promise);
  await send();
  const draining = harness.drain();
  await receiver.waitFor(1, { timeout: "30s" });
  await send();
  answer.resolve(200);
  await draining;
  expect(await attemptsOf(posthorn)).toHaveLength(2);
});

test("with no database given, it starts one of its own", async () => {
  const harness = await startHarness({ encryptionKey: newKey() });
  onTestFinished(() => harness.close());
  await harness.posthorn.apps.create({ uid: "acme" });
  const { receiver } = await addEndpoint(harness.posthorn);
  await harness.posthorn.messages.send("acme", { eventType: "e", payload: 1 });
  await harness.drain();
  expect(receiver.requests).toMatchObject([{ event: 1 }]);
});

describe("deliver", () => {
  /** A receiver under test, which responds as the platform's own verifier decides. */
  async function open(profile) {
    const harness = await openHarness();
    const receiver = await openReceiver({
      respond(request) {
        try {
          referenceVerify(profile, { ...request, secret: SECRET });
          return 200;
        } catch (error) {
          return { status: 401, body: error.message };
        }
      },
    });
    return {
      harness,
      receiver,
      deliver: (more) => harness.deliver({ url: receiver.url, secret: SECRET, profile, ...more }),
    };
  }

  test.each(PROFILES)("under %s: a sound event, a duplicate and a bad signature", async (profile) => {
    const { receiver, deliver } = await open(profile);
    expect(await deliver()).toMatchObject({ succeeded: true, statusCode: 200 });
    expect((await deliver({ fault: "duplicate" })).answers).toMatchObject([{ succeeded: true }, { succeeded: true }]);
    const [first, second, third] = receiver.requests.map(({ headers, text }) => ({ headers, text }));
    expect(third).toEqual(second);
    expect(second.text).not.toBe(first.text);
    expect(await deliver({ fault: "bad-signature" })).toMatchObject({
      succeeded: false,
      statusCode: 401,
      response: expect.stringMatching(/match/i),
    });
  });

  test.each(["standard", "cadana"])("under %s: a stale timestamp", async (profile) => {
    const { deliver } = await open(profile);
    expect((await deliver({ fault: "stale-timestamp" })).response).toMatch(/too old/);
  });

  test("a stale timestamp is refused where the profile sends no time", async () => {
    const { deliver } = await open("glyde");
    expect((await refusal(deliver({ fault: "stale-timestamp" }))).field).toBe("fault");
  });

  test("carries the given event, stores nothing, and reports a receiver that does not respond", async () => {
    const { harness, receiver, deliver } = await open("glyde");
    const { messageId } = await deliver({ eventType: "a.b", rawPayload: '{"p": 1.10}' });
    expect(receiver.requests[0].text).toBe('{"event":"a.b","data":{"p": 1.10}}');
    expect(await runSql(`select from "${harness.schema}".messages where id = $1`, [messageId])).toEqual([]);
    receiver.respond("reset");
    expect(await deliver()).toMatchObject({ succeeded: false, statusCode: null, error: expect.any(String) });
  });
});
