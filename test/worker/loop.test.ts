import { expect, test } from "vitest";
import { Loop } from "../../src/worker/loop.js";
import { captureLog } from "../library/helpers.js";

test("an outage is logged once, and is over only when a call succeeds, and not when one is skipped", async () => {
  const { lines, logger } = captureLog();
  const script = ["fail", "skip", "fail", "skip", "succeed", "succeed"];
  const loggedBefore: number[] = [];
  const loop = await new Promise<Loop>((resolve) => {
    const running = new Loop("claim", logger, async () => {
      const step = script[loggedBefore.push(lines.length) - 1];
      if (step === "fail") throw new Error("connection refused");
      if (step === undefined) resolve(running);
      return step === "succeed" ? 0 : { skippedMs: 0 };
    });
  });
  await loop.end();
  expect(lines.map(({ msg }) => msg)).toEqual([
    "the worker cannot claim, and keeps trying",
    "the worker can claim again",
  ]);
  expect(loggedBefore.slice(0, 7)).toEqual([0, 1, 1, 1, 1, 2, 2]);
});
