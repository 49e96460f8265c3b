import { distance } from "fastest-levenshtein";

function fold(name: string): string {
  return name.toLowerCase().replace(/[\s_-]/g, "");
}

/** The known name that a mistyped one most likely meant. */
export function closest(typed: string, known: Iterable<string>): string | undefined {
  const folded = fold(typed.slice(0, 100));
  let best: string | undefined;
  let bestDistance = Math.min(3, Math.ceil(folded.length / 3)) + 1;
  for (const name of known) {
    const edits = distance(folded, fold(name));
    if (edits < bestDistance) [best, bestDistance] = [name, edits];
  }
  return best;
}
