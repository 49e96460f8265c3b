import { expect, test } from "vitest";
import { readReceiverLimits } from "../../src/retry/receiver-limits.js";

const NOW = Date.UTC(2030, 0, 6, 12);
const SIX_HOURS = 6 * 3_600_000;

function read(response, backoffs = 0) {
  const { holdUntil, ...rest } = readReceiverLimits({ statusCode: 200, ...response }, NOW, backoffs);
  return { hold: holdUntil && holdUntil - NOW, ...rest };
}

test.each([
  [" 120 ", 120_000],
  ["1.5", 1500],
  ["0", undefined],
  ["Sun, 06 Jan 2030 12:01:30 GMT", 90_000],
  ["Sunday, 06-Jan-30 12:01:30 GMT", 90_000],
  ["Sun Jan  6 12:01:30 2030", 90_000],
  ["2030-01-06T12:01:30Z", 90_000],
  ["Sun, 06 Jan 2030 11:00:00 GMT", undefined],
  ["9".repeat(400), SIX_HOURS],
])("Retry-After case %# holds on 429 and 503 alone", (retryAfter, hold) => {
  for (const statusCode of [429, 503]) expect(read({ statusCode, retryAfter })).toEqual({ hold, backedOff: false });
  expect(read({ statusCode: 500, retryAfter }).hold).toBeUndefined();
});

test("a bare 429 holds for 1 s, doubling to 60 s", () => {
  expect([0, 1, 5, 6, 5000].map((backoffs) => read({ statusCode: 429 }, backoffs))).toEqual(
    [1000, 2000, 32_000, 60_000, 60_000].map((hold) => ({ hold, backedOff: true })),
  );
});

test.each(["", "-5", "soon 2040", "1e3", "0x10", "Sun, 99 Foo 2030 12:01:30 GMT"])("ignores %j", (garbage) => {
  expect(read({ statusCode: 429, retryAfter: garbage })).toEqual({ hold: 1000, backedOff: true });
  expect(read({ statusCode: 503, retryAfter: garbage, rateLimitRemaining: garbage })).toEqual({ backedOff: false });
});

test.each([
  [`${NOW / 1000 + 30}`, 30_000],
  [`${NOW + 30_000}`, 30_000],
  ["30", 30_000],
  [`${NOW / 1000 - 30}`, undefined],
  [`${NOW / 1000 + 86_400}`, SIX_HOURS],
  [undefined, 1000],
])("with nothing remaining, the reset %s holds for %s ms", (rateLimitReset, hold) => {
  expect(read({ rateLimitRemaining: "0", rateLimitReset })).toEqual({ hold, backedOff: false, remaining: 0 });
});

test("a count above zero holds nothing, and fits 32 bits", () => {
  expect(read({ rateLimitRemaining: "3", rateLimitReset: "30" })).toEqual({ backedOff: false, remaining: 3 });
  expect(read({ rateLimitRemaining: "99999999999" }).remaining).toBe(2 ** 31 - 1);
});

test("the longer of two holds wins", () => {
  const limited = { statusCode: 429, rateLimitRemaining: "0", rateLimitReset: "30" };
  expect(["10", "50"].map((retryAfter) => read({ ...limited, retryAfter }).hold)).toEqual([30_000, 50_000]);
});
