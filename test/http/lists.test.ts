import { expect, test } from "vitest";
import { openClient } from "../support/fixtures.js";
import { openApi } from "./serve.js";

type Api = Awaited<ReturnType<typeof openApi>>["api"];

async function walk(api: Api, line: string, step: "iterator" | "prevIterator" = "iterator", start = "") {
  const pages = [];
  for (let iterator = start; !pages.at(-1)?.done; iterator = pages.at(-1)[step]) {
    const { status, json } = await api(`${line}&iterator=${encodeURIComponent(iterator)}`);
    expect(status).toBe(200);
    pages.push(json);
  }
  return pages;
}

const keysOf = (page) => page.data.map(({ id, name }) => id ?? name);

test("every list can be walked to its end and back", async () => {
  const { api, posthorn, harness, receiver, endpoint, send } = await openApi();
  for (const name of ["-a", "-b", "-c", "d"]) {
    await posthorn.apps.create({ name });
    await posthorn.eventTypes.create({ name });
    await send();
  }
  await posthorn.eventTypes.create({ name: "e" });
  for (let count = 0; count < 4; count++) await posthorn.endpoints.create("acme", { url: receiver.url });
  const last = await send();
  await harness.drain();

  const inApp = [
    "endpoint",
    "msg",
    `msg/${last.id}/endpoint`,
    `endpoint/${endpoint.id}/msg`,
    `attempt/msg/${last.id}`,
    `attempt/endpoint/${endpoint.id}`,
  ];
  for (const path of ["app", "event-type", ...inApp.map((each) => `app/acme/${each}`)]) {
    const all = keysOf((await api(`GET /${path}/`)).json);
    expect(all, path).toHaveLength(5);
    const pages = await walk(api, `GET /${path}?limit=2`);
    expect(pages.map(keysOf), path).toEqual([all.slice(0, 2), all.slice(2, 4), all.slice(4)]);
    const back = await walk(api, `GET /${path}?limit=2`, "prevIterator", pages[2].prevIterator);
    expect(back.map(keysOf), path).toEqual([all.slice(2, 4), all.slice(0, 2)]);
    const beyond = await api(`GET /${path}?iterator=${pages[2].iterator}`);
    expect(beyond.json).toEqual({ data: [], iterator: null, prevIterator: null, done: true });
  }
});

test("a page has 50 rows unless it asks for up to 250", async () => {
  const { api, posthorn } = await openApi();
  await posthorn.messages.sendMany(Array.from({ length: 251 }, () => ({ app: "acme", eventType: "a", payload: {} })));
  expect((await api("GET /app/acme/msg")).json.data).toHaveLength(50);
  expect((await api("GET /app/acme/msg?limit=250&event_types=a&event_types=b")).json.data).toHaveLength(250);
  for (const query of [
    "limit=251",
    "limit=0",
    "limit=x",
    "iterator=x",
    "before=yesterday",
    "with_content=maybe",
    "chanel=a",
  ]) {
    expect((await api(`GET /app/acme/msg?${query}`)).json.detail, query).toMatchObject([
      { loc: ["query", query.split("=")[0]] },
    ]);
  }
});

test("pages of large payloads end early, and miss nothing", async () => {
  const { api, posthorn } = await openApi();
  const large = { app: "acme", eventType: "a", payload: "x".repeat(1_000_000) };
  const ids = (await posthorn.messages.sendMany(Array(30).fill(large))).map(({ id }) => id);
  for (const path of ["msg", "poller/messages"]) {
    const pages = await walk(api, `GET /app/acme/${path}?limit=250`);
    expect(Math.max(...pages.map(({ data }) => data.length))).toBeLessThanOrEqual(9);
    expect(pages.flatMap(keysOf).sort()).toEqual(ids);
  }
});

test("polling misses no message whose transaction commits late, and a reference gives the latest", async () => {
  const { api, posthorn } = await openApi();
  const message = { eventType: "a", payload: {}, reference: "order 1/é" };
  const tx = await openClient();
  await tx.query("begin");
  const late = await posthorn.messages.send("acme", message, { tx });
  const { json: prompt } = await api("POST /app/acme/msg", message);
  const poll = async (iterator = "") => (await api(`GET /app/acme/poller/messages?iterator=${iterator}`)).json;

  const first = await poll();
  await tx.query("commit");
  const second = await poll(first.iterator);
  expect([keysOf(first), keysOf(second)]).toEqual([[prompt.id], [late.id]]);
  expect(await poll(second.iterator)).toEqual({ data: [], iterator: second.iterator, done: true });
  expect((await api(`GET /app/acme/reference/${encodeURIComponent(message.reference)}`)).json).toEqual(prompt);
  expect((await api("GET /app/acme/reference/none")).status).toBe(404);
});

test("a filter by status finds all that is shown under that number, page by page", async () => {
  const { api, posthorn, harness, send } = await openApi({
    endpoint: { uid: "main", schedule: "gameboost" },
    receiver: { respond: 500 },
  });
  const sent: { id: string; disabled: boolean }[] = [];
  for (const disabled of [false, true, true, true, false, false, true]) {
    await posthorn.endpoints.update("acme", "main", { disabled });
    sent.unshift({ id: (await send()).id, disabled });
    await harness.advance("5m");
  }
  const idsOf = (messages: { id: string }[]) => messages.map(({ id }) => id);
  const path = "GET /app/acme/endpoint/main/msg";
  async function walk(query: string) {
    let { json: page } = await api(`${path}?${query}`);
    const found = idsOf(page.data);
    while (!page.done) {
      page = (await api(`${path}?${query}&iterator=${page.iterator}`)).json;
      found.push(...idsOf(page.data));
    }
    return found;
  }

  for (const limit of [1, 2, 3, 50]) expect(await walk(`status=2&limit=${limit}`)).toEqual(idsOf(sent));
  const { json: back } = await api(`${path}?status=2&limit=3&iterator=-${sent[5].id}`);
  expect(idsOf(back.data)).toEqual(idsOf(sent.slice(2, 5)));
  expect(await walk("status=2&expanded_statuses=true")).toEqual(idsOf(sent.filter(({ disabled }) => !disabled)));
  expect(await walk("status=4")).toEqual(idsOf(sent.filter(({ disabled }) => disabled)));
  expect(await walk("status=3")).toEqual([]);
  expect((await api("GET /app/acme/endpoint/none/msg?status=3")).status).toBe(404);
});

test("a time is read as people write it, so long as it has a zone", async () => {
  const { api, harness, send } = await openApi();
  const first = await send();
  await harness.advance("2s");
  await send();
  const utc = new Date(first.createdAt.getTime() + 1000).toISOString();
  const east = new Date(Date.parse(utc) + 7_200_000).toISOString().replace("Z", "+02:00");
  for (const time of [utc, utc.toLowerCase(), east, encodeURIComponent(east), east.replace("T", "%20")]) {
    expect((await api(`GET /app/acme/msg?before=${time}`)).json.data, time).toMatchObject([{ id: first.id }]);
  }
  for (const time of [utc.slice(0, -1), "2030-01-31%2009:00"]) {
    expect((await api(`GET /app/acme/msg?before=${time}`)).json.detail).toMatchObject([{ loc: ["query", "before"] }]);
  }
});
