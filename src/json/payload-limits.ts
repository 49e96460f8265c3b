import { PosthornError } from "../posthorn-error.js";

/** Levels of objects and arrays. Far above real use, and far below what overflows a stack. */
export const MAX_PAYLOAD_DEPTH = 256;
export const DEFAULT_MAX_PAYLOAD_BYTES = 1024 * 1024;

export function payloadTooLarge(field: string, maxBytes: number): PosthornError {
  const limit = maxBytes.toLocaleString("en-US");
  const message = `${field} is larger than the limit of ${limit} bytes. Send less, such as an id to fetch the rest by.`;
  return new PosthornError("payload_too_large", message, { field });
}
