import { listMembers, memberText } from "../json/list-members.js";
import { wouldRound } from "../json/stable-json.js";
import type { PayloadKind } from "./profile.js";

export interface KindMatch {
  kind: PayloadKind;
  /** Undefined if the field holds something that is no id. */
  id: string | undefined;
  /** Whether the payload's status is one that makes a delivery. */
  notified: boolean;
}

/** The first kind whose id field is in the payload, and not null. `payload` must be valid JSON. */
export function findPayloadKind(kinds: readonly PayloadKind[], payload: Buffer): KindMatch | undefined {
  const members = listMembers(payload) ?? [];
  for (const kind of kinds) {
    const id = memberText(payload, members, kind.idField) ?? "null";
    if (id === "null") continue;
    const status = memberText(payload, members, statusFieldOf(kind)) ?? "null";
    return { kind, id: idText(id), notified: kind.statuses?.includes(JSON.parse(status)) ?? true };
  }
  return undefined;
}

export function statusFieldOf(kind: PayloadKind): string {
  return kind.statusField ?? "status";
}

/** Read from the JSON text, so that an id beyond 2^53 keeps its digits. */
function idText(json: string): string | undefined {
  if (/^-?[1-9]\d*$/.test(json)) return json;
  const id: unknown = JSON.parse(json);
  if (typeof id === "string") return id || undefined;
  return Number.isSafeInteger(id) && !wouldRound(json) ? String(id) : undefined;
}
