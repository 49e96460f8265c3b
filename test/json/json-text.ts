import fc from "fast-check";

export const SEEDED = { seed: 20_240_607, numRuns: 1000 };

const blank = fc.constantFrom("", "", " ", "\n", "\t ", "\r\n");
const string = fc.oneof(
  fc.string({ unit: "binary", maxLength: 8 }).map((text) => JSON.stringify(text)),
  fc.constantFrom('"a"', '"\\u0061"', '"__proto__"', '"toJSON"', '"10"', '"2"', '"\\\\"', '"\\"}],:"', '"\\/\\ud800"'),
  fc.constant('"12345678901234567890"'),
);
const number = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  fc.constantFrom("0", "-0", "1.10", "1E+2", "1e-7", "0.000", "1000000000000000000000"),
);
const padded = (inner: fc.Arbitrary<string>) => fc.tuple(blank, inner, blank).map((parts) => parts.join(""));

/** JSON as text, with odd spacing, escapes and duplicate names. JavaScript rounds none of its numbers. */
export const { value: jsonText, object: objectText } = fc.letrec<Record<"value" | "object" | "array", string>>(
  (tie) => ({
    value: padded(
      fc.oneof({ maxDepth: 4 }, string, number, fc.constantFrom("true", "false", "null"), tie("array"), tie("object")),
    ),
    array: fc.tuple(fc.array(tie("value"), { maxLength: 4 }), blank).map(([items, end]) => `[${items.join()}${end}]`),
    object: fc
      .tuple(fc.array(fc.tuple(padded(string), tie("value")), { maxLength: 5 }), blank)
      .map(([members, end]) => `{${members.map((member) => member.join(":")).join()}${end}}`),
  }),
);

const strayByte = fc.oneof(fc.constantFrom(...Buffer.from('{}[]",:\\ue-+.01 \n')), fc.nat(255));

/** JSON with a few bytes cut, added or changed. */
export const damagedJson = fc
  .tuple(
    fc.oneof(jsonText, objectText),
    fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.array(strayByte, { maxLength: 2 })), { minLength: 1, maxLength: 2 }),
  )
  .map(([text, edits]) => {
    const bytes = [...Buffer.from(text)];
    for (const [at, cut, added] of edits) bytes.splice(at % (bytes.length + 1), cut, ...added);
    return Buffer.from(bytes);
  });

/** What the platform's own strict decoder and parser make of the bytes. */
export function nativeParse(bytes: Buffer): { value: unknown } | undefined {
  try {
    return { value: JSON.parse(new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes)) };
  } catch {
    return undefined;
  }
}
