import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { commandWith, temporaryFolder } from "../cli/run.js";
import { databaseUrl } from "../support/database.js";
import { openPosthorn, openReceiver, reserveSchema } from "../support/fixtures.js";

test("dev --once runs twice on the embedded database, and its allowance is its own", async () => {
  const cwd = await temporaryFolder();
  const { run, json, shell, refused } = commandWith({ cwd, env: { POSTHORN_PORT: "0" } });
  await json(["app", "list"]);
  await run(["dev", "--once", "--profile", "skinslink"]).then(({ code, stderr }) => expect(code, stderr).toBe(0));
  const { code, stdout, stderr } = await run(["dev", "--once"]);

  expect(code, stderr).toBe(0);
  expect(stderr).toContain(`Using the embedded database in ${join(cwd, ".posthorn")}`);
  expect(stdout).toMatch(/Attempt 1 +500 .*\n +Attempt 2 +200 +signature verified/);
  expect((await shell(/^ {2}(.* message get .*)$/m.exec(stdout)?.[1] ?? "")).stdout).toMatch(
    /: delivered\n.* 500\n.* 200\n/,
  );
  const { data } = await json(["endpoint", "list", "posthorn-demo"]);
  expect(data).toHaveLength(1);
  expect(await refused(["endpoint", "create", "posthorn-demo", data[0].url])).toMatchObject({ code: "invalid_url" });
  expect(existsSync(join(cwd, ".posthorn", "postgres", "data", "postmaster.pid"))).toBe(false);
});

test("dev takes another port, what it prints works as printed, and a doubled Ctrl-C ends it in good order", async () => {
  const schema = reserveSchema();
  const taken = new URL((await openReceiver()).url).port;
  const { password } = new URL(databaseUrl());
  const { start, shell } = commandWith({});
  const dev = start(["dev", "--port", taken, "--database-url", databaseUrl(), "--schema", schema, "--json"]);
  const ready = JSON.parse((await dev.waitFor(/^\{"type":"ready".*\n/m))[0]);

  for (const line of ready.commands) {
    const { code, stderr } = await shell(line, { env: { PGPASSWORD: decodeURIComponent(password) } });
    expect(code, stderr).toBe(0);
  }
  const [, url = "", token = "", body] =
    /^curl -sS (\S+) -H 'Authorization: (.*?)' .* -d '(.*)'$/.exec(ready.curl) ?? [];
  const headers = { authorization: token, "content-type": "application/json" };
  expect((await fetch(url, { method: "POST", headers, body })).status).toBe(202);
  await dev.waitFor(/inv_1\\".*"verified":true/);
  await dev.waitFor(/"body":"\{\\"invoice\\":\\"inv_2\\".*"verified":true/);
  expect((await fetch(ready.portalUrl, { redirect: "manual" })).headers.get("set-cookie")).toContain("HttpOnly");

  dev.child.kill("SIGINT");
  dev.child.kill("SIGINT");
  const { code, stdout, stderr } = await dev.ended;
  expect(code, stderr).toBe(0);
  expect(stdout + stderr).not.toMatch(/postgres(ql)?:\/\/[^@/]*:[^@/]*@/);
  expect(await (await openPosthorn({ schema })).posthorn.keys.list()).toEqual([]);
});
