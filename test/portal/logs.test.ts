import { expect, test } from "vitest";
import { codeIn, errorBeside, hiddenFields, listedMessages, openPortal } from "./open-portal.js";

test("the logs filter by status, endpoint, event type, time and content", async () => {
  const { harness, posthorn, signIn, base, receiver, endpoint } = await openPortal({
    endpoint: { schedule: "gameboost", eventTypes: ["invoice.*"] },
    receiver: { respond: ({ text }) => (text.includes("bad") ? 500 : 200) },
  });
  const off = await posthorn.endpoints.create("acme", { url: receiver.url, eventTypes: ["refund.*"], disabled: true });
  const send = async (eventType: string, payload: string, wait: string) => {
    const { id } = await posthorn.messages.send("acme", { eventType, payload });
    await harness.advance(wait);
    return id;
  };
  const failed = await send("invoice.paid", "bad", "2h");
  const middle = harness.now().toISOString();
  const delivered = await send("invoice.sent", "100% Müller & Co", "1m");
  const skipped = await send("refund.made", "x", "1m");
  const pending = await send("invoice.paid", "bad too", "1s");

  const client = await signIn();
  const find = (query: Record<string, string>) => client.get(`${base}/messages?${new URLSearchParams(query)}`);
  expect((await find({})).text).toMatch(/Pending invoice.paid.*Skipped refund.*Delivered invoice.sent.*Failed invoice/);
  const cases: [Record<string, string>, string[]][] = [
    ...Object.entries({ failed, delivered, skipped, pending }).map(([status, id]): [{ status: string }, string[]] => [
      { status },
      [id],
    ]),
    [{ endpoint: off.id }, [skipped]],
    [{ eventTypes: "invoice.paid" }, [pending, failed]],
    [{ range: "1h" }, [pending, skipped, delivered]],
    [{ until: middle }, [failed]],
    [{ range: "custom", since: middle.slice(0, 16), endpoint: endpoint.id }, [pending, delivered]],
    [{ search: "0% Müller &" }, [delivered]],
    [{ search: "bad", status: "failed" }, [failed]],
  ];
  for (const [query, ids] of cases) expect(listedMessages(await find(query)), JSON.stringify(query)).toEqual(ids);
  expect((await find({ search: "absent" })).text).toContain("No messages match");
  expect((await find({ search: failed })).url).toBe(`${base}/messages/${failed}`);

  const wrong = {
    status: "lost",
    endpoint: "nope",
    eventTypes: "a?b",
    range: "1y",
    since: "2030-02-31T00:00",
    search: "\0",
  };
  for (const [field, value] of Object.entries(wrong)) {
    const page = await find({ [field]: value });
    expect([field, page.status, errorBeside(page, field) !== ""]).toEqual([field, 422, true]);
  }
  expect((await find({ cursor: "nope" })).status).toBe(400);
  expect((await client.get(`${base}/messages/%00`)).status).toBe(400);
});

test("the next page keeps the filters", async () => {
  const { posthorn, signIn, base, url } = await openPortal();
  const sent = await posthorn.messages.sendMany(
    Array.from({ length: 120 }, (_, index) => ({ app: "acme", eventType: index % 2 ? "odd" : "even", payload: {} })),
  );
  const client = await signIn();
  const first = await client.get(`${base}/messages?eventTypes=odd`);
  const second = await client.get(url + /rel="next" href="([^"]+)"/.exec(first.html)?.[1]?.replaceAll("&amp;", "&"));
  const odd = sent.filter(({ eventType }) => eventType === "odd").map(({ id }) => id);
  expect([...listedMessages(first), ...listedMessages(second)]).toEqual(odd.reverse());
  expect(second.html).not.toContain('rel="next"');
});

test("a message shows its digits, each attempt's answer or cause, and when the next is due", async () => {
  const { harness, posthorn, signIn, base, receiver, endpoint } = await openPortal({
    receiver: { respond: { status: 503, body: "In maintenance\0" } },
  });
  const message = await posthorn.messages.send("acme", {
    eventType: "a",
    rawPayload: '{"id":9007199254740993,"2":1.10}',
  });
  await harness.drain();
  await receiver.close();
  await harness.advance("5s");

  const client = await signIn();
  const page = await client.get(`${base}/messages/${message.id}`);
  expect(codeIn(page, "payload")).toBe('{\n  "id": 9007199254740993,\n  "2": 1.10\n}');
  expect(page.text).toContain("2 attempts. Next attempt in 5 minutes");
  expect(page.text).toMatch(/Connection refused by .*503 Service Unavailable[\d.]+ m?s.*In maintenance\\u0000/);

  await posthorn.messages.erasePayload("acme", message.id);
  const erased = await client.get(`${base}/messages/${message.id}`);
  expect(erased.text).toContain("The payload has expired or been erased");
  expect(erased.text).not.toContain("Resend");
  const resent = await client.post(`${base}/messages/${message.id}/resend`, { endpoint: endpoint.id });
  expect(resent).toMatchObject({ status: 409, text: expect.stringContaining("no longer stored") });
});

async function openWithFailures() {
  const portal = await openPortal({ endpoint: { schedule: "gameboost" }, receiver: { respond: 500 } });
  const ids: string[] = [];
  for (const wait of ["5h", "5h", "10m"]) {
    ids.push((await portal.send()).id);
    await portal.harness.advance(wait);
  }
  portal.receiver.respond(200);
  const before = portal.receiver.requests.length;
  async function sentSince() {
    await portal.harness.drain();
    return portal.receiver.requests
      .slice(before)
      .map(({ headers }) => headers["webhook-id"])
      .sort();
  }
  return { ...portal, ids, sentSince, client: await portal.signIn() };
}

test("a resend makes one more attempt", async () => {
  const { client, base, ids, endpoint, sentSince } = await openWithFailures();
  await client.post(`${base}/messages/${ids[0]}/resend`, { endpoint: endpoint.id });
  expect(await sentSince()).toEqual([ids[0]]);
  expect((await client.get(`${base}/messages/${ids[0]}`)).text).toMatch(/4 attempts\. Delivered.*200 OKResend/);
});

test("a recovery is counted first, and then covers the window that was counted", async () => {
  const { client, harness, endpointUrl, ids, sentSince } = await openWithFailures();
  const preview = await client.get(`${endpointUrl}/recover?range=1h`);
  expect(preview.text).toContain("1 message will be sent again");
  await harness.advance("2h");
  expect(await sentSince()).toEqual([]);

  const started = await client.post(`${endpointUrl}/recover`, hiddenFields(preview));
  expect(await sentSince()).toEqual([ids[2]]);
  expect((await client.get(started.url)).text).toContain("1 message queued");
  const backwards = await client.get(`${endpointUrl}/recover?since=2030-01-02T00:00&until=2030-01-01T00:00`);
  expect(errorBeside(backwards, "until")).toBe("The end must not be before the start.");
});

test("a replay starts at its message", async () => {
  const { client, url, base, endpointUrl, ids, sentSince } = await openWithFailures();
  const { html } = await client.get(`${base}/messages/${ids[1]}`);
  const preview = await client.get(url + /href="([^"]+)">Replay all failed/.exec(html)?.[1]);
  expect(preview.text).toContain("2 messages will be sent again");
  await client.post(`${endpointUrl}/recover`, hiddenFields(preview));
  expect(await sentSince()).toEqual(ids.slice(1));
});

test("enable and recover also sends what was skipped after the count", async () => {
  const { client, harness, endpointUrl, ids, sentSince, send } = await openWithFailures();
  await client.post(`${endpointUrl}/disable`);
  await harness.advance("6d");
  const preview = await client.get(`${endpointUrl}/recover`);
  expect(preview.text).toContain("Enable and recover 3 messages");
  const late = await send();
  await client.post(`${endpointUrl}/recover`, hiddenFields(preview));
  expect(await sentSince()).toEqual([...ids, late.id]);
});
