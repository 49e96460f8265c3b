import { formatJson } from "../../json/format-json.js";
import { indent } from "./table.js";
import { excerpt, number } from "./words.js";

/** Nobody reads more on a screen, and indenting can make a text twenty times as long. */
const MAX_SHOWN_BYTES = 64 * 1024;

/** JSON text as indented lines for people. `wholeBy` is the flag that prints one that is too long for that. */
export function jsonBlock(text: string, wholeBy: string): string[] {
  const bytes = Buffer.byteLength(text);
  if (bytes <= MAX_SHOWN_BYTES) return indent(formatJson(text).split("\n"));
  return indent([excerpt(text, 500), `That is the start of ${number(bytes)} bytes. ${wholeBy} prints them all.`]);
}
