import { expect, test } from "vitest";
import { openScene, refusal } from "../support/fixtures.js";
import { addEndpoint, attemptsOf, deliveryOf, idsOf } from "./helpers.js";

async function openAfterFirstAttempt(respond, endpoint = {}) {
  const scene = await openScene({ receiver: { respond }, endpoint });
  const message = await scene.send();
  await scene.harness.drain();
  const change = (name) => scene.posthorn.deliveries[name]("acme", message.id, scene.endpoint.id);
  return { ...scene, message, resend: () => change("resend"), cancel: () => change("cancel") };
}

test("while a retry waits, a failed resend leaves it alone and a successful one ends it", async () => {
  const { harness, posthorn, receiver, message, resend } = await openAfterFirstAttempt([500, 500, 200]);
  const waiting = await deliveryOf(posthorn, message);
  await resend();
  await harness.drain();
  expect(await deliveryOf(posthorn, message)).toEqual({ ...waiting, attempts: 2 });

  await resend();
  await harness.advance("4d");
  expect(await deliveryOf(posthorn, message)).toMatchObject({ status: "delivered", nextAttemptAt: null });
  expect(idsOf(receiver.requests)).toEqual(Array(3).fill(message.id));
  expect((await attemptsOf(posthorn)).map(({ manual }) => manual)).toEqual([false, true, true]);
});

test("each resend of a delivered message is one request, and its failure changes nothing", async () => {
  const { harness, posthorn, receiver, message, resend } = await openAfterFirstAttempt([200, 500]);
  await Promise.all([resend(), resend()]);
  expect((await posthorn.deliveries.list("acme", { status: "pending" })).data).toEqual([]);
  await harness.advance("4d");
  expect(receiver.requests).toHaveLength(3);
  expect((await deliveryOf(posthorn, message)).status).toBe("delivered");
});

test("a resend is refused with the reason", async () => {
  const { posthorn, endpoint, message, resend } = await openAfterFirstAttempt(200);
  const later = await addEndpoint(posthorn);
  const resendTo = (...ids) => refusal(posthorn.deliveries.resend("acme", ...ids));
  expect((await resendTo(message.id, later.endpoint.id)).code).toBe("delivery_not_found");
  expect((await resendTo("unknown", endpoint.id)).code).toBe("message_not_found");
  await posthorn.endpoints.disable("acme", endpoint.id);
  expect((await refusal(resend())).code).toBe("endpoint_disabled");
  await posthorn.endpoints.enable("acme", endpoint.id);
  await posthorn.messages.erasePayload("acme", message.id);
  expect((await refusal(resend())).code).toBe("payload_gone");
});

test("a cancelled delivery gets no retry and no recovery, but can be resent", async () => {
  const { harness, posthorn, receiver, endpoint, message, resend, cancel } = await openAfterFirstAttempt([500, 200]);
  await cancel();
  expect((await refusal(cancel())).code).toBe("conflict");
  expect(await posthorn.deliveries.recover("acme", endpoint.id)).toMatchObject({
    queued: 0,
    notQueued: { cancelled: 1 },
  });
  await harness.advance("4d");
  expect(receiver.requests).toHaveLength(1);
  expect(await deliveryOf(posthorn, message)).toMatchObject({ status: "skipped", reason: "cancelled" });

  await resend();
  await harness.drain();
  expect(await deliveryOf(posthorn, message)).toMatchObject({ status: "delivered", reason: null });
});

test("cancelling the head of an ordered endpoint lets the next one go", async () => {
  const { harness, receiver, message, send, cancel } = await openAfterFirstAttempt([500, 200], { ordered: true });
  const next = await send();
  await harness.drain();
  expect(receiver.requests).toHaveLength(1);
  await cancel();
  await harness.drain();
  expect(idsOf(receiver.requests)).toEqual([message.id, next.id]);
});

test.each([
  [500, "skipped"],
  [200, "delivered"],
])("cancelled while its request is under way, a delivery that gets %i is %s", async (status, end) => {
  const { harness, posthorn, receiver, endpoint, send } = await openScene();
  const message = await send();
  receiver.respond(() => posthorn.deliveries.cancel("acme", message.id, endpoint.id).then(() => status));
  await harness.advance("4d");
  expect(await deliveryOf(posthorn, message)).toMatchObject({ status: end, attempts: 1 });
});
