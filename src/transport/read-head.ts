import { describeRedirect } from "./describe-failure.js";
import type { Outcome } from "./outcome.js";

/** Longer than any date or number. */
const MAX_HINT_LENGTH = 100;

/** Copies what matters from an answer's status and raw headers into its outcome. */
export function readHead(outcome: Outcome, statusCode: number, headers: Buffer[]): void {
  outcome.statusCode = statusCode;
  outcome.retryAfter = hint(headers, "retry-after");
  outcome.rateLimitRemaining = hint(headers, "x-ratelimit-remaining");
  outcome.rateLimitReset = hint(headers, "x-ratelimit-reset");
  if (statusCode >= 300 && statusCode < 400) {
    outcome.errorCode = "redirect";
    outcome.error = describeRedirect(find(headers, "location")?.toString().trim());
  }
}

function hint(headers: Buffer[], name: string): string | undefined {
  return find(headers, name)?.toString("latin1", 0, MAX_HINT_LENGTH).trim();
}

/** Length and first letter rule out nearly every header without making a string of it. */
function find(headers: Buffer[], name: string): Buffer | undefined {
  for (let index = 0; index < headers.length; index += 2) {
    const found = headers[index];
    if (found?.length !== name.length || ((found[0] ?? 0) | 0x20) !== name.charCodeAt(0)) continue;
    if (found.toString("latin1").toLowerCase() === name) return headers[index + 1];
  }
  return undefined;
}
