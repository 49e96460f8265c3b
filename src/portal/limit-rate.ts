import type { Caller } from "../access/authenticate.js";
import { type RequestCost, takeRateLimit } from "../access/rate-limit.js";
import { formatSpan } from "./format.js";
import { Problem } from "./problem.js";
import type { Site } from "./site.js";

/** Counts a request against the same limits as the API does, or throws. */
export async function limitRate({ posthorn }: Site, caller: Caller, cost: RequestCost): Promise<void> {
  const state = await takeRateLimit(posthorn.context(), caller, cost);
  if (!state || state.allowed) return;
  const { retryAfterSeconds } = state;
  const what = cost.callsOut ? "test events and URL checks" : "requests";
  const advice = `There have been a lot of ${what} in a short time. Nothing was changed, and your webhooks are not affected. Try again in ${formatSpan(retryAfterSeconds * 1000)}.`;
  throw new Problem(429, "Just a moment", advice, retryAfterSeconds);
}
