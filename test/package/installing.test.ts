import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { codeBlocks, readPage } from "../docs/pages.js";
import { createDatabase } from "../library/helpers.js";
import { createHost, repository, tarball } from "./hosts.js";
import { attempt, run } from "./run.js";

// With --no, npx fails if the command is not installed, and never fetches a package of that name.
const DEV_ONCE = ["npx", "--no", "--", "posthorn", "dev", "--once"];

async function expectReadmeProgramToDeliver(host: string) {
  const [{ code }] = codeBlocks(readPage("README.md"), ["ts", "js"]);
  writeFileSync(join(host, "readme.mjs"), code);
  const { stdout, stderr } = await run(host, ["node", "readme.mjs"], { DATABASE_URL: (await createDatabase()).url });
  expect(stdout).toMatch(/\{.+\}.*(?<!not )\bverified/);
  expect(stderr).toBe("");
}

describe.each([
  ["the tarball", [tarball]],
  ["the tarball with --ignore-scripts", [tarball, "--ignore-scripts"]],
  ["a git URL", [`git+${pathToFileURL(repository)}`]],
])("installed from %s", (_, install) => {
  let host: string;
  beforeAll(async () => {
    host = await createHost(...install);
  });

  test("posthorn dev --once delivers on the embedded database", async () => {
    const { stdout, stderr } = await run(host, DEV_ONCE);
    expect(stderr).toContain("Using the embedded database");
    expect(stdout).toContain("signature verified");
  });

  test("the README's program delivers", () => expectReadmeProgramToDeliver(host));
});

describe("installed with --omit=optional", () => {
  const NEED = /@embedded-postgres\/\w+-\w+.*--include=optional/s;
  let host: string;
  beforeAll(async () => {
    host = await createHost(tarball, "--omit=optional");
    const scope = join(host, "node_modules", "@embedded-postgres");
    expect(existsSync(scope) ? readdirSync(scope) : []).toEqual([]);
  });

  test("posthorn dev --once delivers on a DATABASE_URL", async () => {
    const { stdout } = await run(host, DEV_ONCE, { DATABASE_URL: (await createDatabase()).url });
    expect(stdout).toContain("signature verified");
  });

  test("the README's program delivers", () => expectReadmeProgramToDeliver(host));

  test("with no database, the command says what the embedded one needs, and leaves nothing", async () => {
    const { code, stderr } = await attempt(host, DEV_ONCE);
    expect(code).toBe(1);
    expect(stderr).toMatch(NEED);
    expect(stderr).toContain("DATABASE_URL");
    expect(stderr).not.toMatch(/^\s+at /m);
    expect(existsSync(join(host, ".posthorn"))).toBe(false);
  });

  test("with no database, the test kit says so too", async () => {
    const program = 'require("posthorn/testing").startHarness().catch((error) => console.log(error.message))';
    expect((await run(host, ["node", "--eval", program])).stdout).toMatch(NEED);
  });
});
