import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const DATABASE_SETUP = "test/support/global-setup.ts";

// The time-outs are bounds for a hung test, not speed checks: CI machines can be slow.
const suite = {
  include: ["test/**/*.test.ts"],
  exclude: ["test/package/**"],
  globalSetup: [DATABASE_SETUP],
  testTimeout: 60_000,
  hookTimeout: 60_000,
};

// These install from the registry, so they have a command of their own: npm run test:package.
const packageChecks = {
  include: ["test/package/*.test.ts"],
  globalSetup: [DATABASE_SETUP, "test/package/global-setup.ts"],
  testTimeout: 300_000,
  hookTimeout: 300_000,
};

export default defineConfig(({ mode }) => ({
  test: {
    ...(mode === "package" ? packageChecks : suite),
    // Tests mostly wait, so no core is left spare, as Vitest would. A file may open 70 connections: the embedded
    // database allows 300, and a user's Postgres often only 100.
    maxWorkers: process.env.DATABASE_URL ? 1 : Math.min(availableParallelism(), 4),
  },
}));
