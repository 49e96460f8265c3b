import { PosthornError } from "../posthorn-error.js";
import { findJsonFault, type JsonFault, placeOf } from "./check-json.js";
import { isPlainData } from "./is-plain-data.js";
import { MAX_PAYLOAD_DEPTH, payloadTooLarge } from "./payload-limits.js";
import { writeJson } from "./write-json.js";

const BYTE_ORDER_MARK = Buffer.from("\ufeff");

/** As `JSON.stringify`, but a BigInt keeps its digits, and what JSON would silently lose is refused. */
export function serializePayload(value: unknown, maxBytes: number): Buffer {
  const bytes = Buffer.from(stringifyPlainData(value, maxBytes) ?? writeJson(value, maxBytes));
  if (bytes.length > maxBytes) throw payloadTooLarge("payload", maxBytes);
  return bytes;
}

function stringifyPlainData(value: unknown, maxBytes: number): string | undefined {
  try {
    return isPlainData(value, maxBytes) ? JSON.stringify(value) : undefined;
  } catch {
    // A getter threw. The slower writer meets it again, and says where.
    return undefined;
  }
}

/** A private copy of JSON text, byte for byte but for a leading byte-order mark. */
export function readRawPayload(raw: string | Uint8Array, maxBytes: number): Buffer {
  if (raw.length > maxBytes + BYTE_ORDER_MARK.length) throw payloadTooLarge("rawPayload", maxBytes);
  const bytes = withoutByteOrderMark(typeof raw === "string" ? encode(raw) : Buffer.from(raw));
  if (bytes.length > maxBytes) throw payloadTooLarge("rawPayload", maxBytes);
  const fault = findJsonFault(bytes, MAX_PAYLOAD_DEPTH);
  if (fault) throw notJson(fault);
  return bytes;
}

function encode(text: string): Buffer {
  // Encoding would silently turn half of a surrogate pair into U+FFFD.
  const lone = text.search(/\p{Surrogate}/u);
  if (lone === -1) return Buffer.from(text);
  const before = withoutByteOrderMark(Buffer.from(text.slice(0, lone)));
  throw notJson({ reason: "it holds a lone surrogate, half of a character", ...placeOf(before, before.length) });
}

function withoutByteOrderMark(bytes: Buffer): Buffer {
  return BYTE_ORDER_MARK.every((byte, at) => bytes[at] === byte) ? bytes.subarray(BYTE_ORDER_MARK.length) : bytes;
}

function notJson({ reason, line, column }: JsonFault): PosthornError {
  const message = `rawPayload cannot be read as JSON: ${reason} (line ${line}, column ${column}).`;
  return new PosthornError("invalid_payload", message, { field: "rawPayload" });
}
