import { expect, test } from "vitest";
import { emptyFolder, repository } from "./hosts.js";
import { run } from "./run.js";

test("a fresh clone in a private folder runs npm start -- --once, and builds only the first time", async () => {
  const clone = emptyFolder({ mode: 0o700 });
  await run(clone, ["git", "clone", repository, "."]);

  // In production mode, a plain install would leave out the compiler.
  const first = await run(clone, ["npm", "start", "--", "--once"], { NODE_ENV: "production" });
  expect(first.stderr).toMatch(/Installing.*Building/s);
  expect(first.stdout).toContain("signature verified");

  const second = await run(clone, ["npm", "start", "--", "--once"]);
  expect(second.stderr).not.toMatch(/Installing|Building/);
  expect(second.stdout).toContain("signature verified");

  expect((await run(clone, ["git", "status", "--porcelain"])).stdout).toBe("");
});
