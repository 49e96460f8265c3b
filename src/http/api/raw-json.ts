/** Valid JSON that is never parsed, so that it keeps its digits, order and spacing. */
export class RawJson {
  readonly source: string | Buffer;

  constructor(source: string | Buffer) {
    this.source = source;
  }
}

/** As `JSON.stringify`, with each {@link RawJson} put in as it is. */
export function toJson(value: unknown): string {
  if (value instanceof RawJson) return value.source.toString();
  if (Array.isArray(value)) return `[${value.map(toJson).join(",")}]`;
  if (typeof value !== "object" || value === null || value instanceof Date) return JSON.stringify(value);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return `{${members.map(([name, member]) => `${JSON.stringify(name)}:${toJson(member)}`).join(",")}}`;
}
