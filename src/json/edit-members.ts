import { listMembers } from "./list-members.js";
import { OPEN_OBJECT } from "./tokens.js";

/** A valid JSON object less the named top-level members. All other members keep their bytes. */
export function withoutMembers(json: Buffer, names: readonly string[]): Buffer {
  const members = listMembers(json) ?? [];
  if (!members.some(({ name }) => names.includes(name))) return json;
  const pieces = [json.subarray(0, members[0]?.start)];
  const lastKept = members.findLast(({ name }) => !names.includes(name));
  for (const [index, member] of members.entries()) {
    if (names.includes(member.name)) continue;
    pieces.push(json.subarray(member.start, member === lastKept ? member.end : members[index + 1]?.start));
  }
  pieces.push(json.subarray(members.at(-1)?.end));
  return Buffer.concat(pieces);
}

/** A valid JSON object with one member set: in its place if it is there, else first. */
export function withMember(json: Buffer, name: string, value: string | number): Buffer {
  const members = listMembers(json) ?? [];
  const member = members.findLast((candidate) => candidate.name === name);
  const text = JSON.stringify(value);
  if (member) return splice(json, member.valueStart, member.end, text);
  const inside = json.indexOf(OPEN_OBJECT) + 1;
  return splice(json, inside, inside, `${JSON.stringify(name)}:${text}${members.length > 0 ? "," : ""}`);
}

function splice(json: Buffer, start: number, end: number, text: string): Buffer {
  return Buffer.concat([json.subarray(0, start), Buffer.from(text), json.subarray(end)]);
}
