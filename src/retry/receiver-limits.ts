/** A response's status, and the headers by which a receiver asks us to slow down. */
export interface LimitHeaders {
  statusCode: number;
  retryAfter?: string | undefined;
  rateLimitRemaining?: string | undefined;
  rateLimitReset?: string | undefined;
}

export interface ReceiverLimits {
  /** No request to the endpoint before this time, which is always after `now`. */
  holdUntil: number | undefined;
  /** True for a 429 with no usable `Retry-After`. */
  backedOff: boolean;
  /** How many more requests the receiver will take. */
  remaining: number | undefined;
}

const MAX_HOLD_MS = 6 * 3_600_000;
const FIRST_BACKOFF_MS = 1000;
const MAX_BACKOFF_MS = 60_000;
const MAX_INT32 = 2 ** 31 - 1;
/** As Unix seconds, the years 2001 and 5138: a reset outside them is meant in another way. */
const LEAST_UNIX_SECONDS = 1e9;
const MOST_UNIX_SECONDS = 1e11;

// `Date.parse` finds a date in almost any text, so the form is checked first.
const HTTP_DATE = /^[a-z]{3,9}, \d\d?[ -][a-z]{3}[ -]\d{2,4} \d\d:\d\d:\d\d (GMT|UTC|[+-]\d{4})$/i;
const ISO_DATE = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;
const ASCTIME_DATE = /^[a-z]{3} [a-z]{3} [ \d]\d \d\d:\d\d:\d\d \d{4}$/i;

/** Times are epoch milliseconds. `backoffs` counts the responses in a row so far that had `backedOff`. */
export function readReceiverLimits(response: LimitHeaders, now: number, backoffs: number): ReceiverLimits {
  const { statusCode } = response;
  const asked = statusCode === 429 || statusCode === 503 ? readRetryAfter(response.retryAfter, now) : undefined;
  const backedOff = statusCode === 429 && asked === undefined;
  const count = readNumber(response.rateLimitRemaining);
  const remaining = count === undefined ? undefined : Math.min(Math.floor(count), MAX_INT32);

  let wait = backedOff ? Math.min(FIRST_BACKOFF_MS * 2 ** backoffs, MAX_BACKOFF_MS) : (asked ?? 0);
  if (remaining === 0) wait = Math.max(wait, readReset(response.rateLimitReset, now) ?? asked ?? FIRST_BACKOFF_MS);
  return { holdUntil: wait > 0 ? Math.ceil(now + Math.min(wait, MAX_HOLD_MS)) : undefined, backedOff, remaining };
}

function readNumber(header: string | undefined): number | undefined {
  return header !== undefined && /^\d+(\.\d+)?$/.test(header.trim()) ? Number(header) : undefined;
}

/** Milliseconds from now. */
function readRetryAfter(header: string | undefined, now: number): number | undefined {
  const seconds = readNumber(header);
  return seconds === undefined ? waitUntilDate(header, now) : seconds * 1000;
}

/** Milliseconds from now. */
function readReset(header: string | undefined, now: number): number | undefined {
  const value = readNumber(header);
  if (value === undefined) return waitUntilDate(header, now);
  if (value < LEAST_UNIX_SECONDS) return value * 1000;
  return (value > MOST_UNIX_SECONDS ? value : value * 1000) - now;
}

function waitUntilDate(header: string | undefined, now: number): number | undefined {
  const text = header?.trim() ?? "";
  let time = Number.NaN;
  if (HTTP_DATE.test(text) || ISO_DATE.test(text)) time = Date.parse(text);
  else if (ASCTIME_DATE.test(text)) time = Date.parse(`${text} GMT`);
  return Number.isNaN(time) ? undefined : time - now;
}
