import { getRequestListener } from "@hono/node-server";
import express from "express";
import { Hono } from "hono";
import { describe, expect, test } from "vitest";
import { createHandler, createMetrics, createNodeHandler, type HandlerOptions } from "../../src/http/index.js";
import { openPosthorn, openReceiver } from "../support/fixtures.js";
import { clientOf, listenOn, openApi } from "./serve.js";

const GLOBALS = [Request, Response];
const PAYLOAD = '{"id": 9007199254740993, "p": 1.10}';
const MESSAGE = `{"eventType":"a","payload":${PAYLOAD}}`;
const JSON_TYPE = { "content-type": "application/json" };

type Options = HandlerOptions & { basePath: string };

// Hono's mount copies the request, which the adapter's own kind of Request does not allow unless it is the global one.
const onNode = (app: Hono) =>
  getRequestListener(
    ({ url, method, headers, body }) => app.fetch(new Request(url, { method, headers, body, duplex: "half" })),
    {
      overrideGlobalObjects: false,
    },
  );

const HOSTS = {
  "Hono's mount": (options: Options) => onNode(new Hono().mount(options.basePath, createHandler(options))),
  "a Hono route": (options: Options) => {
    const handler = createHandler(options);
    return onNode(new Hono().all(`${options.basePath}/*`, (c) => handler(c.req.raw)));
  },
  Express: (options: Options) => express().use(options.basePath, createNodeHandler(options)).use(express.json()),
  "node:http": createNodeHandler,
};

describe.each(Object.entries(HOSTS))("in %s", (_, host) => {
  test.each(["/hooks/v2", "/api", "/portal"])("under %s", async (basePath) => {
    const { posthorn, token, harness, receiver } = await openApi({ endpoint: { description: "Billing hooks" } });
    const base = (await listenOn(host({ posthorn, basePath }))) + basePath;
    const api = clientOf(base, token);
    expect((await api("POST /app/acme/msg", MESSAGE, JSON_TYPE)).status).toBe(202);
    await harness.drain();
    expect(receiver.requests.map(({ text }) => text)).toEqual([PAYLOAD]);
    expect((await api("POST /app/acme/msg", " ".repeat(2_000_000))).status).toBe(413);
    expect((await api("HEAD /health")).status).toBe(204);

    const { url: link } = (await api("POST /auth/app-portal-access/acme")).json;
    expect(link).toContain(`${base}/portal/`);
    const opened = await fetch(link, { redirect: "manual" });
    const cookie = opened.headers
      .getSetCookie()
      .map((each) => each.split(";")[0])
      .join("; ");
    const page = await fetch(new URL(opened.headers.get("location") ?? "", link), { headers: { cookie } });
    expect(await page.text()).toContain("Billing hooks");
    const home = await fetch(`${base}/`);
    expect([home.url, await home.text()]).toEqual([
      expect.stringContaining(`${base}/portal/`),
      expect.stringContaining("API key"),
    ]);
    expect([Request, Response]).toEqual(GLOBALS);
  });
});

test("a body that express.json() has read is refused with the remedy, and nothing is stored", async () => {
  const { posthorn, token } = await openApi();
  const api = clientOf(await listenOn(express().use(express.json()).use(createNodeHandler({ posthorn }))), token);
  const { status, json } = await api("POST /app/acme/msg", MESSAGE, JSON_TYPE);
  expect([status, json.detail]).toEqual([500, expect.stringContaining("before express.json()")]);
  expect((await api("GET /app/acme/msg")).json.data).toEqual([]);
});

test.each([
  [{ publicUrl: "https://example.com/outer/" }, "", "https://example.com/outer"],
  [{ publicUrl: "https://example.com", basePath: "/hooks/" }, "/hooks", "https://example.com/hooks"],
  [{ publicUrl: "https://example.com/outer", basePath: "/inner" }, "/inner", "https://example.com/outer"],
])("links follow %o", async (options, path, start) => {
  const { posthorn, token } = await openApi();
  const api = clientOf((await listenOn(createNodeHandler({ posthorn, ...options }))) + path, token);
  expect((await api("POST /auth/app-portal-access/acme")).json.url).toContain(`${start}/portal/`);
});

test("a host gets the same metrics for its own handler and worker, and the handler does not serve them", async () => {
  const { posthorn } = await openPosthorn();
  const receiver = await openReceiver();
  await posthorn.apps.create({ uid: "acme" });
  await posthorn.endpoints.create("acme", { url: receiver.url });
  const metrics = await createMetrics(posthorn);
  const worker = await posthorn.startWorker({ onAttempt: metrics.onAttempt });
  const url = await listenOn(onNode(new Hono().mount("/", createHandler({ posthorn, metrics }))));
  await clientOf(url, (await posthorn.keys.create({ name: "test" })).token)("POST /app/acme/msg", MESSAGE);
  await receiver.waitFor(1);
  await worker.stop();
  expect((await fetch(`${url}/metrics`)).status).toBe(404);
  expect((await fetch(`${url}/portal/operator/sign-in`)).status).toBe(200);

  const text = await metrics.render();
  expect(text).toContain('posthorn_attempts_total{outcome="success"} 1\n');
  for (const status of [200, 202, 404]) expect(text).toContain(`seconds_count{status="${status}"} 1\n`);
  expect(text).toContain("posthorn_deliveries_pending 0\n");
  expect(text).not.toMatch(/^(process|nodejs)_/m);
  expect(() => createHandler({ posthorn, metrics: true })).toThrow(
    "metrics must be the awaited result of createMetrics",
  );
});

test("the portal can be left out, and a wrong option is named", async () => {
  const { posthorn } = await openApi();
  const url = await listenOn(createNodeHandler({ posthorn, portal: false }));
  expect(await (await fetch(`${url}/portal`)).json()).toMatchObject({ code: "not_found" });
  expect(() => createHandler({ posthorn, basePath: "hooks" })).toThrow("basePath must be a path");
  expect(() => createHandler({ posthorn, publicUrl: "example.com" })).toThrow("publicUrl must be a URL");
  expect(() => createHandler({ posthorn, portal: { color: "red" } })).toThrow("portal.color must be");
  expect(() => createHandler({ posthorn: Promise.resolve(posthorn) })).toThrow("posthorn must be");
});
