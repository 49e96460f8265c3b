import { expect, test, vi } from "vitest";
import { openScene } from "../support/fixtures.js";

test("the harness delivers and closes while the test runner's timers are fake", async ({ signal }) => {
  signal.addEventListener("abort", () => vi.useRealTimers());
  vi.useFakeTimers({ now: new Date("2020-01-01") });
  try {
    const { harness, receiver, send } = await openScene({ receiver: { respond: [500, 500, 200] } });
    await Promise.all([send(), send()]);
    await harness.advance("36m");
    expect(receiver.requests.map(({ verified }) => verified)).toEqual([true, true, true, true]);
    // On a kept-alive connection, a request would wait until the receiver gave that up.
    expect(receiver.requests.map(({ headers }) => headers.connection)).toEqual(Array(4).fill("close"));
    await harness.close();
  } finally {
    vi.useRealTimers();
  }
});
