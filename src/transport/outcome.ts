import type { AttemptErrorCode } from "./attempt-error-code.js";

/** What came of one request. A status with no `errorCode` is an answer; whether it counts as success is not said here. */
export interface Outcome {
  statusCode: number | null;
  /** The start of the body, at most 4 KiB; null if empty. */
  response: Buffer | null;
  errorCode: AttemptErrorCode | null;
  /** Words that the endpoint's owner can act on. */
  error: string | null;
  retryAfter: string | undefined;
  rateLimitRemaining: string | undefined;
  rateLimitReset: string | undefined;
}

/** A cause that has been put into words. */
export class Failure {
  readonly code: AttemptErrorCode;
  readonly message: string;

  constructor(code: AttemptErrorCode, message: string) {
    this.code = code;
    this.message = message;
  }
}

/** The outcome of a request that has had no answer: so far, or because of `failure`. */
export function unanswered(failure?: Failure): Outcome {
  return {
    statusCode: null,
    response: null,
    errorCode: failure?.code ?? null,
    error: failure?.message ?? null,
    retryAfter: undefined,
    rateLimitRemaining: undefined,
    rateLimitReset: undefined,
  };
}
