import { randomUUID } from "node:crypto";

/** Valid JSON text that goes into the output unparsed, so that its numbers keep their digits. */
export class RawJson {
  constructor(readonly text: string) {}
}

/** One line of JSON. */
export function toJson(value: unknown): string {
  const marker = randomUUID();
  const texts: string[] = [];
  const json = JSON.stringify(value, (_, item: unknown) => {
    if (!(item instanceof RawJson)) return item;
    // In valid JSON these can only stand between tokens.
    texts.push(item.text.replace(/[\t\n\r][\t\n\r ]*/g, ""));
    return marker;
  });
  return json
    .split(`"${marker}"`)
    .map((part, index) => part + (texts[index] ?? ""))
    .join("");
}
