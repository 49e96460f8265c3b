/** A refusal that only HTTP knows. `code` is what the client branches on. */
export class ApiError extends Error {
  readonly status: number;
  readonly code: string;
  /** For a 422: where the fault is, such as `["body", "url"]`. */
  readonly loc: string[];

  constructor(status: number, code: string, message: string, loc: string[] = []) {
    super(message);
    this.status = status;
    this.code = code;
    this.loc = loc;
  }
}

export function invalid(loc: string[], message: string): ApiError {
  return new ApiError(422, "invalid_input", message, loc);
}
