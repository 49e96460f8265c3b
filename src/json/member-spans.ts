import { findJsonFault } from "./check-json.js";
import { listMembers } from "./list-members.js";

/**
 * The exact bytes of each top-level member's value, as views into `json`; undefined if `json` is not a valid JSON
 * object. The last duplicate wins, as in `JSON.parse`.
 */
export function memberSpans(json: Buffer): Map<string, Buffer> | undefined {
  if (findJsonFault(json, Number.POSITIVE_INFINITY)) return undefined;
  const members = listMembers(json);
  return members && new Map(members.map(({ name, valueStart, end }) => [name, json.subarray(valueStart, end)]));
}
