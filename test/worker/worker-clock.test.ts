import { expect, test } from "vitest";
import { WorkerClock } from "../../src/worker/worker-clock.js";

/** A call that began and ended so long ago, to a database whose clock is `ahead` of the monotonic one. */
function read(clock, { ahead, asked, read, answered }) {
  const now = performance.now();
  clock.sync(now - read + ahead, false, now - asked, now - answered);
}

function expectBounds(clock, ahead, width) {
  const [before, early, late, after] = [performance.now(), clock.recordedNow(), clock.now(), performance.now()];
  expect(early).toBeLessThanOrEqual(after + ahead);
  expect(late).toBeGreaterThanOrEqual(before + ahead);
  expect(late - early).toBeLessThanOrEqual(width + (after - before));
}

test("a slow call puts no recorded time in the future, and a quick one narrows the bounds", () => {
  const clock = new WorkerClock();
  read(clock, { ahead: 1e12, asked: 900, read: 110, answered: 100 });
  expectBounds(clock, 1e12, 801);
  read(clock, { ahead: 1e12, asked: 3, read: 2, answered: 1 });
  expectBounds(clock, 1e12, 3);
});

test.each([600_000, -600_000])("it follows the database's clock when that is set by %i ms", (step) => {
  const clock = new WorkerClock();
  read(clock, { ahead: 1e12, asked: 13, read: 12, answered: 11 });
  read(clock, { ahead: 1e12 + step, asked: 3, read: 2, answered: 1 });
  expectBounds(clock, 1e12 + step, 3);
});
