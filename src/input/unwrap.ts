const QUOTES = ['""', "''", "“”", "‘’"];
const WRAPPERS = [...QUOTES, "``", "<>"];

/** Without the blanks, quotes and brackets that come along when a value is pasted. */
export function unwrap(text: string): string {
  return strip(text, WRAPPERS);
}

/** For a secret, which may be any text: only blanks and quotes are dropped. */
export function unquote(text: string): string {
  return strip(text, QUOTES);
}

function strip(text: string, pairs: string[]): string {
  const trimmed = text.trim();
  const wrapped = trimmed.length > 1 && pairs.includes(`${trimmed.at(0)}${trimmed.at(-1)}`);
  return wrapped ? trimmed.slice(1, -1).trim() : trimmed;
}
