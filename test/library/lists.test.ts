import { expect, test } from "vitest";
import { openScene } from "../support/fixtures.js";
import { addEndpoint } from "./helpers.js";

/**
 * An hour apart, messages 0 to 4. The endpoint "all" gets each; "paid" gets 0, 2 and 4 and is disabled before 4.
 * At "all", 0 and 1 are delivered, 2 is exhausted by 500s, 3 by resets, and 4 is pending after a 404.
 */
async function openHistory() {
  const { harness, posthorn, receiver, endpoint } = await openScene({
    endpoint: { uid: "all", schedule: "gameboost" },
  });
  const paid = (await addEndpoint(posthorn, { uid: "paid", eventTypes: ["paid"] })).endpoint;
  await posthorn.apps.create({ uid: "other" });
  await addEndpoint(posthorn, { uid: "all" }, "other");
  const messages = [];
  for (const [n, answer] of [200, 200, 500, "reset", 404].entries()) {
    await harness.advance("1h");
    receiver.respond(answer);
    if (n === 4) await posthorn.endpoints.disable("acme", "paid");
    const message = {
      eventType: n % 2 ? "made" : "paid",
      payload: { note: `n${n} 100%_世` },
      eventId: `e${n}`,
      reference: n < 2 ? "r" : null,
      channels: n % 3 ? null : ["eu"],
    };
    messages.push(await posthorn.messages.send("acme", message));
    await posthorn.messages.send("other", message);
  }
  await harness.drain();

  const number = (id) => messages.findIndex((message) => message.id === id);
  const pair = ({ messageId, endpointId }) =>
    `${number(messageId)}${{ [endpoint.id]: "a", [paid.id]: "p" }[endpointId]}`;
  return { posthorn, messages, number, pair, window: { since: messages[1].createdAt, until: messages[3].createdAt } };
}

async function walk(list, filter) {
  const items = [];
  let cursor = null;
  do {
    const page = await list({ ...filter, cursor });
    expect(page.data.length).toBeLessThanOrEqual(filter.limit);
    items.push(...page.data);
    cursor = page.cursor;
  } while (cursor);
  return items;
}

/** The whole list, newest first, after checking that small pages give the same in both directions. */
async function bothWays(list, filter = {}) {
  const { data, cursor } = await list({ ...filter, order: "descending" });
  expect(cursor).toBeNull();
  expect(await walk(list, { ...filter, order: "descending", limit: 1 })).toEqual(data);
  expect(await walk(list, { ...filter, order: "ascending", limit: 2 })).toEqual(data.toReversed());
  return data;
}

test("messages, by every filter", async () => {
  const { posthorn, messages, number, window } = await openHistory();
  const list = (filter) => posthorn.messages.list("acme", filter);
  for (const [filter, expected] of [
    [{}, "43210"],
    [{ eventTypes: ["made", "unknown"] }, "31"],
    [{ eventTypes: [] }, "43210"],
    [{ channel: "eu" }, "30"],
    [{ reference: "r" }, "10"],
    [{ ids: [messages[0].id, messages[3].id] }, "30"],
    [{ ids: [] }, ""],
    [window, "21"],
    [{ endpoint: "paid" }, "420"],
    [{ status: "delivered" }, "210"],
    [{ status: "failed" }, "32"],
    [{ status: "pending" }, "4"],
    [{ status: "skipped" }, "4"],
    [{ status: "failed", endpoint: "paid" }, ""],
    [{ status: "failed", eventTypes: ["paid"], ...window }, "2"],
    [{ search: "n3" }, "3"],
    [{ search: "%_世", endpoint: "paid", withPayload: true }, "420"],
    [{ search: "n_" }, ""],
  ]) {
    const found = (await bothWays(list, filter)).map(({ id }) => number(id));
    expect(found.join(""), JSON.stringify(filter)).toBe(expected);
  }
  const statuses = async (filter) => (await list(filter)).data.map(({ status }) => status).join();
  expect(await statuses({})).toBe("pending,failed,failed,delivered,delivered");
  expect(await statuses({ endpoint: "paid" })).toBe("skipped,delivered,delivered");
  expect((await list({})).data[0]).toMatchObject({ rawPayload: null, payloadGone: false });
});

test("deliveries, by every filter", async () => {
  const { posthorn, messages, pair, window } = await openHistory();
  for (const [filter, expected] of [
    [{}, "4p 4a 3a 2p 2a 1a 0p 0a"],
    [{ message: messages[2].id }, "2p 2a"],
    [{ message: "e2", endpoint: "all" }, "2a"],
    [{ messages: [messages[1].id, messages[3].id] }, "3a 1a"],
    [{ endpoint: "paid" }, "4p 2p 0p"],
    [{ status: "delivered" }, "2p 1a 0p 0a"],
    [{ status: "failed" }, "3a 2a"],
    [{ status: "pending" }, "4a"],
    [{ status: "pending", endpoint: "paid" }, ""],
    [{ status: "skipped" }, "4p"],
    [{ eventTypes: ["made"] }, "3a 1a"],
    [{ channel: "eu", status: "delivered" }, "0p 0a"],
    [window, "2p 2a 1a"],
  ]) {
    const found = await bothWays((each) => posthorn.deliveries.list("acme", each), filter);
    expect(found.map(pair).join(" "), JSON.stringify(filter)).toBe(expected);
  }
});

test("attempts, by every filter", async () => {
  const { posthorn, pair, window } = await openHistory();
  for (const [filter, expected] of [
    [{}, "0a 0p 1a 2a 2a 2a 2p 3a 3a 3a 4a"],
    [{ message: "e2" }, "2a 2a 2a 2p"],
    [{ endpoint: "paid" }, "0p 2p"],
    [{ succeeded: true }, "0a 0p 1a 2p"],
    [{ succeeded: false, eventTypes: ["paid"] }, "2a 2a 2a 4a"],
    [{ statusClass: 200, endpoint: "all" }, "0a 1a"],
    [{ statusClass: 400 }, "4a"],
    [{ statusClass: 0 }, "3a 3a 3a"],
    [{ channel: "eu" }, "0a 0p 3a 3a 3a"],
    [window, "1a 2a 2a 2a 2p"],
  ]) {
    const found = await bothWays((each) => posthorn.attempts.list("acme", each), filter);
    expect(found.map(pair).sort().join(" "), JSON.stringify(filter)).toBe(expected);
    expect(found).toEqual(found.toSorted((a, b) => b.at - a.at));
  }
});

test("apps, endpoints and event types page both ways, and apps are searched", async () => {
  const { posthorn, receiver, app } = await openScene({ endpoint: { uid: "a" } });
  for (const uid of ["b", "c_d"]) {
    await posthorn.apps.create({ uid, name: `Firm ${uid}` });
    await posthorn.endpoints.create("acme", { uid, url: receiver.url });
    await posthorn.eventTypes.create({ name: uid });
  }
  const names = async (list, filter) => (await bothWays(list, filter)).map((each) => each.uid ?? each.name).join();
  const apps = (filter) => posthorn.apps.list(filter);
  expect(await names(apps)).toBe("c_d,b,acme");
  for (const [search, expected] of [
    ["FIRM", "c_d,b"],
    ["_", "c_d"],
    ["%", ""],
    [app.id, "acme"],
  ]) {
    expect(await names(apps, { search })).toBe(expected);
  }
  expect(await names((filter) => posthorn.endpoints.list("acme", filter))).toBe("c_d,b,a");
  expect(await names((filter) => posthorn.eventTypes.list(filter))).toBe("c_d,b");
});

test("a page has 50 rows by default, newest first, and a search goes on through any number", async () => {
  const { posthorn } = await openScene();
  const batch = Array.from({ length: 6000 }, (_, n) => ({
    app: "acme",
    eventType: "e",
    payload: n % 1000 ? "hay" : "pin",
  }));
  const sent = await posthorn.messages.sendMany(batch);
  const list = (filter) => posthorn.messages.list("acme", filter);
  expect((await list()).data.map(({ id }) => id)).toEqual(
    sent
      .slice(-50)
      .map(({ id }) => id)
      .reverse(),
  );
  const pins = sent.filter((_, n) => n % 1000 === 0).map(({ id }) => id);
  for (const [order, expected] of [
    ["ascending", pins],
    ["descending", pins.toReversed()],
  ]) {
    expect((await walk(list, { search: "pin", order, limit: 50 })).map(({ id }) => id)).toEqual(expected);
  }
});

test("a page of large payloads ends early, in a list and in a poll, and the next has the rest", async () => {
  const { posthorn } = await openScene();
  await posthorn.messages.sendMany(Array(10).fill({ app: "acme", eventType: "e", payload: "x".repeat(1_000_000) }));
  for (const read of [
    (cursor) => posthorn.messages.list("acme", { cursor, withPayload: true }),
    (cursor) => posthorn.messages.poll("acme", { cursor }),
  ]) {
    const first = await read(null);
    const second = await read(first.cursor);
    expect([first.data.length, first.done ?? false, second.data.length]).toEqual([8, false, 2]);
    expect(new Set([...first.data, ...second.data].map(({ id }) => id)).size).toBe(10);
  }
});
