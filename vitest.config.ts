import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: ["test/support/global-setup.ts"],
    // Bounds for a hung test, not speed checks: CI machines can be slow.
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
