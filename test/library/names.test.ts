import { expect, test } from "vitest";
import { openHarness, openReceiver, openScene, refusal } from "../support/fixtures.js";

const NAMES = ["orders/create", "jira:issue_created", "auth0|5f7c", "ann+test@example.com", "PAYMENT.SALE-2"];

test("names as platforms write them serve as uids, event types and channels, and reach the wire unchanged", async () => {
  const harness = await openHarness({ profile: "glyde" });
  const { posthorn } = harness;
  const receiver = await openReceiver();
  for (const name of NAMES) {
    await posthorn.apps.create({ uid: name });
    await posthorn.endpoints.create(name, { url: receiver.url, uid: name, eventTypes: [name], channels: [name] });
    await posthorn.messages.send(name, { eventType: name, channels: [name], payload: {} });
    await harness.drain();
    const { data } = await posthorn.deliveries.list(name, { endpoint: name, eventTypes: [name], channel: name });
    expect(data).toMatchObject([{ status: "delivered" }]);
  }
  expect(receiver.requests.map(({ event }) => event)).toEqual(NAMES.map((event) => ({ event, data: {} })));
});

test("any name can be the catalogue's cursor", async () => {
  const { eventTypes } = (await openHarness()).posthorn;
  for (const name of NAMES) await eventTypes.create({ name });
  let cursor = null;
  for (const name of NAMES.toSorted()) {
    const page = await eventTypes.list({ limit: 1, cursor });
    expect(page.data).toMatchObject([{ name }]);
    cursor = page.cursor;
  }
  expect(cursor).toBeNull();
});

test("a pattern ends at any separator", async () => {
  const { posthorn, endpoint } = await openScene({ endpoint: { eventTypes: ["orders/*", "repo:*"] } });
  const types = ["orders/create", "orders.create", "repo:push", "repository:push"];
  await posthorn.messages.sendMany(types.map((eventType) => ({ app: "acme", eventType, payload: {} })));
  const { data } = await posthorn.deliveries.list("acme", { order: "ascending" });
  expect(data.map(({ eventType }) => eventType)).toEqual(["orders/create", "repo:push"]);

  for (const pattern of ["orders*", "*/create", "a/*/*", "a%.*"]) {
    const error = await refusal(posthorn.endpoints.update("acme", endpoint.id, { eventTypes: [pattern] }));
    expect(error.field).toBe("eventTypes.0");
  }
});
