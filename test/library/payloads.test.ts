import { expect, test } from "vitest";
import { openScene, refusal } from "../support/fixtures.js";

test.each([
  '{"id":9007199254740993,"p":1.10}',
  '{"b":1, "10":2,"2":3}',
  '{"nul":"a\\u0000b","text":"世界 😀","twice":1,"twice":2}\n',
  '"a string"',
  "null",
])("%s is sent, retried, resent and read back byte for byte", async (rawPayload) => {
  const { harness, posthorn, receiver, endpoint } = await openScene({ receiver: { respond: [500, 200] } });
  const { id } = await posthorn.messages.send("acme", { eventType: "e", rawPayload });
  await harness.advance("5s");
  await posthorn.deliveries.resend("acme", id, endpoint.id);
  await harness.drain();

  expect(receiver.requests).toMatchObject(Array(3).fill({ text: rawPayload, verified: true }));
  expect((await posthorn.messages.get("acme", id)).rawPayload).toBe(rawPayload);
  expect((await posthorn.messages.list("acme", { withPayload: true })).data).toMatchObject([{ rawPayload }]);
  expect((await posthorn.messages.poll("acme")).data).toMatchObject([{ rawPayload }]);
});

test("what is sent is what was given at the call, whatever the caller changes afterwards", async () => {
  const { harness, posthorn, receiver, send } = await openScene();
  const payload = { amount: 1 };
  const bytes = Buffer.from('{"amount":2}');
  const sends = [send(payload), posthorn.messages.sendMany([{ app: "acme", eventType: "e", rawPayload: bytes }])];
  payload.amount = 99;
  bytes.fill(0);
  await Promise.all(sends);
  await harness.drain();
  expect(receiver.requests.map(({ text }) => text).sort()).toEqual(['{"amount":1}', '{"amount":2}']);
});

test("a BigInt keeps its digits, NUL is delivered, and __proto__ is a field like any other", async () => {
  const { harness, receiver, send } = await openScene();
  await send({ id: 9007199254740993n, text: "a\0b", ...JSON.parse('{"__proto__":1}') });
  await harness.drain();
  expect(receiver.requests[0].text).toBe('{"id":9007199254740993,"text":"a\\u0000b","__proto__":1}');
});

test("a body that is parsed and stringified again keeps a number that JavaScript would round", async () => {
  const { harness, posthorn, receiver } = await openScene({ endpoint: { profile: "gameboost" } });
  await posthorn.messages.send("acme", { eventType: "e", rawPayload: '{"id": 9007199254740993, "p": 1.10}' });
  await harness.drain();
  expect(receiver.requests[0].text).toBe('{"event":"e","payload":{"id":9007199254740993,"p":1.1}}');
});

test("what JSON cannot carry is refused with its cause, and nothing is stored", async () => {
  const { posthorn } = await openScene();
  const cycle = {};
  cycle.self = cycle;
  for (const [payload, code, words] of [
    [cycle, "invalid_payload", /payload\.self/],
    [{ amount: Number.NaN }, "invalid_payload", /payload\.amount.*NaN/],
    [undefined, "invalid_payload", /payload/],
    [JSON.parse(`${"[".repeat(300)}${"]".repeat(300)}`), "invalid_payload", /nested/],
    ["x".repeat(2 ** 20 - 1), "payload_too_large", /1,048,576/],
  ]) {
    const error = await refusal(posthorn.messages.send("acme", { eventType: "e", payload }));
    expect(error).toMatchObject({ code, message: expect.stringMatching(words) });
  }
  expect((await posthorn.messages.list("acme")).data).toEqual([]);
});

test.each([
  [undefined, 2 ** 20],
  [2 ** 22, 2 ** 22],
])("with maxPayloadBytes %s, a payload of %i bytes is delivered", async (maxPayloadBytes, size) => {
  const { harness, receiver, send } = await openScene({ harness: { maxPayloadBytes } });
  await send("x".repeat(size - 2));
  await harness.drain();
  expect(receiver.requests.map(({ body, verified }) => [body.length, verified])).toEqual([[size, true]]);
});
