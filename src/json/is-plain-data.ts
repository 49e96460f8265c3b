import { MAX_PAYLOAD_DEPTH } from "./payload-limits.js";

const NOT_PLAIN = -1;

/** Whether `JSON.stringify` can be trusted with `value`: it would lose nothing, and end soon. */
export function isPlainData(value: unknown, maxBytes: number): boolean {
  return value !== undefined && spend(value, maxBytes, 0) >= 0;
}

/** What is left of `budget` after a low estimate of the value's size; negative to give up. */
function spend(value: unknown, budget: number, depth: number): number {
  if (typeof value === "string") return budget - value.length - 2;
  if (typeof value === "number") return Number.isFinite(value) ? budget - 1 : NOT_PLAIN;
  if (typeof value === "boolean" || value === null || value === undefined) return budget - 1;
  if (typeof value !== "object" || depth >= MAX_PAYLOAD_DEPTH) return NOT_PLAIN;

  const { toJSON } = value as { toJSON?: unknown };
  if (toJSON !== undefined) {
    const isDate = toJSON === Date.prototype.toJSON && value instanceof Date && !Number.isNaN(value.getTime());
    return isDate ? budget - 26 : NOT_PLAIN;
  }
  let left = budget - 2;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length && left >= 0; index++) left = spend(value[index], left, depth + 1);
    return left;
  }
  const prototype = Object.getPrototypeOf(value);
  if (prototype !== Object.prototype && prototype !== null) return NOT_PLAIN;
  for (const key in value) {
    left = spend((value as Record<string, unknown>)[key], left - key.length - 3, depth + 1);
    if (left < 0) break;
  }
  return left;
}
