import { readdirSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const DATABASE_SETUP = "test/support/global-setup.ts";

// The tests of faults, of the embedded database and in a browser are slow, so they run only when a path is given.
const pathGiven = process.argv.some((word) => /(^|\/)test\//.test(word) && !word.includes("node_modules"));

const ELSEWHERE = ["package", "orms", "stacks", "releases", ...(pathGiven ? [] : ["faults", "embedded"])];

const IN_BROWSER = pathGiven ? [] : ["test/portal/browser.test.ts", "test/portal/outage.test.ts"];

// The time-outs are bounds for a hung test, not speed checks: CI machines can be slow.
const limits = { testTimeout: 60_000, hookTimeout: 60_000 };

// Loading the sources takes longer than most test files do, so files share a process. A file gets its own if it changes
// what is global, or if it uses a helper that keeps something open until the file ends.
const NEEDS_OWN_PROCESS =
  /vi\.(mock|doMock|spyOn|stub|useFakeTimers|setConfig)|@opentelemetry|\/(browser|open-every-page)\.js/;

const files = readdirSync(new URL("test", import.meta.url), { withFileTypes: true })
  .filter((folder) => folder.isDirectory() && !ELSEWHERE.includes(folder.name))
  .flatMap(({ name }) =>
    readdirSync(new URL(`test/${name}`, import.meta.url), { recursive: true }).map((file) => `test/${name}/${file}`),
  )
  .filter((file) => file.endsWith(".test.ts") && !IN_BROWSER.includes(file));
const alone = files.filter((file) => NEEDS_OWN_PROCESS.test(readFileSync(new URL(file, import.meta.url), "utf8")));

// Projects do not inherit the mode, which some tests read.
const suite = (mode: string) => ({
  globalSetup: [DATABASE_SETUP, "test/support/bundle-cli.ts"],
  projects: [
    { test: { ...limits, name: "alone", env: { MODE: mode }, include: alone } },
    {
      test: {
        ...limits,
        name: "shared",
        env: { MODE: mode },
        isolate: false,
        include: ["test/**/*.test.ts"],
        exclude: [...alone, ...IN_BROWSER, ...ELSEWHERE.map((name) => `test/${name}/**`)],
      },
    },
  ],
});

// These install from the registry, so they have a command of their own: npm run test:package.
const packageChecks = {
  include: ["test/package/*.test.ts"],
  globalSetup: [DATABASE_SETUP, "test/package/global-setup.ts"],
  testTimeout: 300_000,
  hookTimeout: 300_000,
};

// Other runtimes, package managers and frameworks, also from the registry: npm run test:stacks.
const stackChecks = {
  ...packageChecks,
  include: ["test/stacks/*.test.ts"],
  globalSetup: [DATABASE_SETUP, "test/stacks/global-setup.ts"],
};

// The database libraries, which are a package of their own so that the first run does not install them: npm run test:orms.
const ormChecks = {
  ...limits,
  include: ["test/orms/*.test.ts"],
  globalSetup: ["test/orms/global-setup.ts", DATABASE_SETUP],
};

// These build each release from git first: npm run test:releases.
const releaseChecks = {
  include: ["test/releases/*.test.ts"],
  globalSetup: [DATABASE_SETUP, "test/releases/global-setup.ts"],
  // One test bounds how long a send waits for a migration, so nothing runs beside it.
  fileParallelism: false,
  testTimeout: 300_000,
  hookTimeout: 300_000,
};

const MODES = { package: packageChecks, stacks: stackChecks, orms: ormChecks, releases: releaseChecks };

export default defineConfig(({ mode }) => ({
  test: {
    ...(MODES[mode] ?? suite(mode)),
    // Tests mostly wait, so no core is left spare, as Vitest would. A file may open 70 connections: the embedded
    // database allows 300, and a user's Postgres often only 100.
    maxWorkers: process.env.DATABASE_URL ? 1 : Math.min(availableParallelism(), 4),
  },
}));
