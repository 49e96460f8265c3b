import { expect, test } from "vitest";
import { openCli } from "./run.js";

/** Under its profile "once" the first failure is final, and under "brittle" the second disables the endpoint. */
async function openOutage() {
  const scene = await openCli();
  const { posthorn } = scene;
  const { profile } = await posthorn.profiles.get("standard");
  await posthorn.profiles.add({ ...profile, name: "once", schedule: { delays: [], disableOn: [410] } });
  await posthorn.profiles.add({ ...profile, name: "brittle", schedule: { delays: ["1100ms"], disableAfter: "1s" } });
  const send = (eventId: string, app = "acme") =>
    posthorn.messages.send(app, { eventType: "a.b", payload: { eventId }, eventId });
  const settled = () => expect.poll(async () => (await posthorn.status()).pending, { timeout: 30_000 }).toBe(0);
  return { ...scene, send, settled };
}

test("status prints the line that recovers an outage, also after the receiver is back", async () => {
  const { posthorn, addEndpoint, send, settled, run, shell } = await openOutage();
  const { receiver } = await addEndpoint(
    "--dry-run",
    { respond: [500, 500, 500, 200] },
    { profile: "once", ordered: true },
  );
  await posthorn.startWorker();
  for (const name of ["a", "b", "c", "d"]) await send(name);
  await settled();

  const { stdout } = await run(["status"]);
  expect(stdout).toContain("0 failing, 0 disabled, 1 with deliveries to recover");
  const line = /^ {2}(.* recover acme .*)$/m.exec(stdout)?.[1] ?? "";
  expect((await shell(`${line} --dry-run`)).stdout).toContain("Would queue 3 deliveries.");
  expect((await shell(line)).stdout).toMatch(/3 +1 already delivered\n\nQueued 3 deliveries\./);
  const requests = await receiver.waitFor(7);
  expect(requests.slice(4).map(({ event }) => event)).toEqual([{ eventId: "a" }, { eventId: "b" }, { eventId: "c" }]);
  await settled();
  expect((await run(["status"])).stdout).not.toContain("recover acme");
});

test("a disabled endpoint shows why, and one line enables and recovers it", async () => {
  const { posthorn, addEndpoint, send, settled, run, json, shell, refused } = await openOutage();
  const { receiver } = await addEndpoint(
    "main",
    { respond: [{ status: 410, body: "moved away" }, 200] },
    { profile: "once" },
  );
  await posthorn.startWorker();
  await send("a");
  await settled();
  await send("b");

  expect((await run(["status"])).stdout).toMatch(
    /acme +main +disabled \(it responded that it is gone\) +0 +2 +410 moved away/,
  );
  expect(await refused(["recover", "acme", "main"])).toMatchObject({
    exitCode: 1,
    message: expect.stringContaining("--enable"),
  });
  expect(await refused(["recover", "acme", "main", "--enable", "--since-message", "typo"])).toMatchObject({
    code: "message_not_found",
  });
  expect(await json(["recover", "acme", "main", "--enable", "--dry-run"])).toMatchObject({ dryRun: true, queued: 2 });
  expect((await posthorn.endpoints.get("acme", "main")).disabled).toBe(true);

  expect((await shell((await json(["status"])).recoverable[0].command)).code).toBe(0);
  expect(await receiver.waitFor(3)).toHaveLength(3);
});

test("recovering all apps enables what was disabled for failing, and not what a person turned off", async () => {
  const { posthorn, addEndpoint, send, settled, json } = await openOutage();
  await posthorn.apps.create({ uid: "other" });
  const broken = await addEndpoint("broken", { respond: [500, 500, 200] }, { profile: "brittle" }, "other");
  const off = await addEndpoint("off", {}, { disabled: true });
  await addEndpoint("fine");
  await posthorn.startWorker();
  await Promise.all([send("a"), send("b", "other")]);
  await settled();
  expect((await posthorn.endpoints.get("other", "broken")).disabledReason).toBe("failing");

  expect(await json(["recover", "--all-apps", "--since", "1h", "--enable"])).toMatchObject({
    queued: 1,
    endpoints: [
      { app: "acme", endpointId: off.endpoint.id, status: "disabled", queued: 0, recoverable: 1, enabled: false },
      { app: "other", endpointId: broken.endpoint.id, status: "finished", queued: 1, enabled: true },
    ],
  });
  await broken.receiver.waitFor(3);
  expect(off.receiver.requests).toEqual([]);
});

test("recover keeps to its window, says how it read it, and can replay what an endpoint never had", async () => {
  const { addEndpoint, send, run, json, refused } = await openOutage();
  for (const name of ["a", "b", "c"]) await send(name);
  await addEndpoint("late");

  const early = await run(["recover", "acme", "--missing", "--since", "2020-01-01", "--until", "1h"], {
    env: { TZ: "Asia/Tokyo" },
  });
  expect(early.stderr).toMatch(/Read --since 2020-01-01 as 2019-12-31T15:00:00Z .* Asia\/Tokyo time/);
  expect(early.stdout).toBe("Queued 0 deliveries.\n");
  expect((await run(["recover", "acme", "--since", "2020-01-01T00:00:00Z"])).stderr).not.toContain("Read --since");
  expect(await refused(["recover", "acme", "--missing"])).toMatchObject({ exitCode: 2 });
  expect(await json(["recover", "acme", "late", "--missing", "--since-message", "b"])).toMatchObject({ queued: 2 });
});

test("a message shows its timeline and next attempt, and can be found, resent, cancelled and erased", async () => {
  const { posthorn, addEndpoint, run, json, refused } = await openCli();
  const down = await addEndpoint("down", { respond: { status: 500, body: "disk full" } }, { schedule: "glyde" });
  await addEndpoint("up");
  const { id } = await posthorn.messages.send("acme", {
    eventType: "a.b",
    payload: { order: "ord_7" },
    reference: "r7",
  });
  await posthorn.messages.send("acme", { eventType: "c.d", payload: {}, endpoint: "up" });
  await posthorn.startWorker();
  await expect.poll(async () => (await posthorn.attempts.list("acme")).data.length, { timeout: 30_000 }).toBe(3);

  expect((await run(["message", "get", "acme", id])).stdout).toMatch(
    /: pending\n.* failed .* 500 disk full\n.* next attempt, in [45]m/,
  );
  const filters = [
    ["--status", "PENDING"],
    ["--event-type", "a.b"],
    ["--reference", "r7"],
    ["--search", "ord_7"],
    ["--endpoint", "down"],
  ];
  for (const page of await Promise.all(filters.map((filter) => json(["message", "list", "acme", ...filter])))) {
    expect(page).toMatchObject({ data: [{ id }], cursor: null });
  }
  expect((await json(["endpoint", "attempts", "acme", "down", "--failed"])).data).toMatchObject([{ statusCode: 500 }]);

  expect(await json(["resend", "acme", id])).toMatchObject({ endpointId: down.endpoint.id });
  await down.receiver.waitFor(2);
  expect(await json(["message", "cancel", "acme", id])).toEqual({ messageId: id, endpointIds: [down.endpoint.id] });
  expect(await refused(["message", "erase", "acme", id])).toMatchObject({ exitCode: 2, field: "yes" });
  expect((await posthorn.messages.get("acme", id)).payloadGone).toBe(false);
  await json(["message", "erase", "acme", id, "--yes"]);
  expect(await refused(["resend", "acme", id, "up"])).toMatchObject({ exitCode: 1, code: "payload_gone" });
});

test("control characters in stored text never reach the terminal", async () => {
  const { posthorn, addEndpoint, run } = await openCli();
  const nasty = "a\u001b[2J\u009b31m\u0007\r\n\u202eb";
  await posthorn.apps.update("acme", { name: nasty, metadata: { [nasty]: nasty } });
  await addEndpoint("main", { respond: { status: 500, body: nasty } }, { description: nasty, schedule: "glyde" });
  await posthorn.eventTypes.create({ name: "a.b", description: nasty, example: { nasty } });
  await posthorn.keys.create({ name: nasty });
  const { id } = await posthorn.messages.send("acme", { eventType: "a.b", payload: { nasty }, reference: nasty });
  await posthorn.startWorker();
  await expect.poll(async () => (await posthorn.status()).failingCount, { timeout: 30_000 }).toBe(1);

  const calls = [
    ["app", "list"],
    ["app", "get", nasty],
    ["endpoint", "get", "acme", "main"],
    ["event-type", "get", "a.b"],
    ["key", "list"],
    ["message", "list", "acme", "--with-payload"],
    ["message", "get", "acme", id],
    ["message", "get", "acme", id, "--json"],
    ["status"],
    [nasty],
  ];
  for (const { stdout, stderr } of await Promise.all(calls.map((call) => run(call)))) {
    expect(stdout + stderr).toContain("\\u001b[2J\\u009b31m");
    expect((stdout + stderr).replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e]/u);
  }
  const parsed = JSON.parse((await run(["message", "get", "acme", id, "--json"])).stdout);
  expect([parsed.reference, parsed.payload]).toEqual([nasty, { nasty }]);
});
