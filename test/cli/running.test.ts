import { mkdir, symlink } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { databaseUrl } from "../support/database.js";
import { reserveSchema } from "../support/fixtures.js";
import { commandWith, MAIN, openCli, startProgram, temporaryFolder } from "./run.js";

test("suggestions are spelled as the command was started", async () => {
  const { schema } = await openCli();
  const cwd = await temporaryFolder();
  const bin = join(cwd, "node_modules", ".bin", "posthorn");
  await mkdir(join(bin, ".."), { recursive: true });
  await symlink(MAIN, bin);
  const suggestion = async (script: string, env = {}) => {
    const options = { cwd, env: { DATABASE_URL: databaseUrl(), ...env } };
    const { stdout } = await startProgram(process.execPath, [script, "status", "--schema", schema], options).ended;
    return /Start one: (.*)/.exec(stdout)?.[1];
  };

  expect(await suggestion(bin)).toBe(`npx posthorn worker --schema ${schema}`);
  const npm = { npm_package_name: "posthorn", npm_lifecycle_event: "posthorn", INIT_CWD: cwd };
  expect(await suggestion(MAIN, npm)).toBe(`npm run -s posthorn -- worker --schema ${schema}`);
});

test("serve migrates when asked, takes keys until they are revoked, and opens the portal", async () => {
  const schema = reserveSchema();
  const { start, json, refused } = commandWith({ env: { DATABASE_URL: databaseUrl(), POSTHORN_SCHEMA: schema } });
  const serving = start(["serve", "--port", "0", "--migrate", "--no-worker"], {
    env: { POSTHORN_PORTAL_NAME: "Payco" },
  });
  const [, url = "", port = ""] = await serving.waitFor(/^Listening on (http:\/\/127\.0\.0\.1:(\d+))\n/);

  const key = await json(["key", "create", "--name", "billing", "--tier", "standard", "--writes-per-minute", "7"]);
  expect(key.limits).toMatchObject({ readsPerMinute: 1000, writesPerMinute: 7 });
  const listApps = () => fetch(`${url}/api/v1/app`, { headers: { authorization: `Bearer ${key.token}` } });
  expect((await listApps()).status).toBe(200);
  await json(["key", "revoke", "billing"]);
  expect((await listApps()).status).toBe(401);

  await json(["app", "create", "acme"]);
  const link = await json(["app", "portal", "acme", "--public-url", url]);
  const entered = await fetch(link.url, { redirect: "manual" });
  const cookie = entered.headers
    .getSetCookie()
    .map((each) => each.split(";")[0])
    .join("; ");
  const page = await fetch(new URL(entered.headers.get("location") ?? "", link.url), { headers: { cookie } });
  expect([page.status, await page.text()]).toEqual([200, expect.stringContaining("Payco")]);
  expect(await json(["app", "revoke-portal", "acme"])).toEqual({ revoked: 1 });

  expect(await json(["status"])).toMatchObject({ workers: 0 });
  expect(await refused(["serve", "--port", port])).toMatchObject({ exitCode: 1, field: "port" });
  serving.child.kill("SIGTERM");
  expect((await serving.ended).code).toBe(0);
});

test("a worker serves metrics, and on SIGTERM finishes the request under way, whatever the signal's echo", async () => {
  const { posthorn, addEndpoint, start } = await openCli();
  let answer = (_: number) => {};
  const { receiver } = await addEndpoint("main", { respond: () => new Promise((resolve) => (answer = resolve)) });
  const worker = start(["worker", "--metrics-port", "0"]);
  const [, metricsUrl = ""] = await worker.waitFor(/Metrics are on (\S+)\n/);
  expect(await (await fetch(metricsUrl)).text()).toContain("posthorn_");

  const { id } = await posthorn.messages.send("acme", { eventType: "a.b", payload: {} });
  await receiver.waitFor(1);
  worker.child.kill("SIGTERM");
  worker.child.kill("SIGINT");
  await worker.waitFor(/Finishing what is under way/, "stderr");
  answer(200);
  expect((await worker.ended).code).toBe(0);
  expect((await posthorn.messages.get("acme", id)).status).toBe("delivered");
});

test("a later second signal stops a worker at once", async () => {
  const { posthorn, addEndpoint, start } = await openCli();
  const { receiver } = await addEndpoint("main", { respond: "hang" });
  await posthorn.messages.send("acme", { eventType: "a.b", payload: {} });
  const worker = start(["worker"]);
  await Promise.all([worker.waitFor(/running/), receiver.waitFor(1)]);

  const pressing = setInterval(() => worker.child.kill("SIGINT"), 100);
  expect((await worker.ended.finally(() => clearInterval(pressing))).code).toBe(130);
});

test("listen needs no database, verifies, and responds as it is told", async () => {
  const { posthorn } = await openCli();
  const { start } = commandWith({ env: { POSTHORN_DATA_DIR: "/dev/null/unusable" } });
  const listening = start([
    "listen",
    "--profile",
    "glyde",
    "--secret",
    "right",
    "--respond",
    "503,200",
    "--count",
    "2",
  ]);
  const [, url = ""] = await listening.waitFor(/Listening on (\S+)\n/);
  const { id } = await posthorn.endpoints.create("acme", { url, profile: "glyde", secret: "wrong" });

  expect((await posthorn.endpoints.test("acme", id)).statusCode).toBe(503);
  await posthorn.endpoints.update("acme", id, { secret: "right" });
  expect((await posthorn.endpoints.test("acme", id)).statusCode).toBe(200);
  expect(await listening.ended).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(
      /responded 503 {2}NOT VERIFIED.*responded 200 {2}verified\n.*"event": "posthorn.test"/s,
    ),
  });
});

test("listen takes an endpoint's profile, secret and port", async () => {
  const { posthorn, addEndpoint, start } = await openCli();
  const { receiver } = await addEndpoint("main", {}, { profile: "cadana" });
  await receiver.close();
  const listening = start(["listen", "acme", "main", "--json"]);
  await listening.waitFor(/"listening"/);
  await posthorn.endpoints.test("acme", "main");

  expect(JSON.parse((await listening.waitFor(/^\{"type":"request".*\n/m))[0])).toMatchObject({
    verified: true,
    answer: 200,
  });
});

test("under npm, a relative data folder is found from where the command was typed, as files are", async () => {
  const [clone, typedIn] = await Promise.all([temporaryFolder(), temporaryFolder()]);
  const env = { npm_package_name: "posthorn", npm_lifecycle_event: "posthorn", INIT_CWD: typedIn };
  const { stderr } = await commandWith({ env, cwd: clone }).run(["app", "list", "--data-dir", "mine"]);
  expect(stderr).toContain(`Using the embedded database in ${join(typedIn, "mine")}.`);
});
