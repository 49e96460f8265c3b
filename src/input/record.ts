import { z } from "zod";

/** As `z.record`, which would drop an entry named `__proto__` without a word. */
export function record<Value extends z.ZodType>(
  name: z.ZodString,
  value: Value,
): z.ZodType<Record<string, z.output<Value>>, Record<string, z.input<Value>>> {
  return z.preprocess(
    (input: Record<string, z.input<Value>>, context) => {
      if (Object.hasOwn(Object(input), "__proto__")) context.addIssue('must not have an entry named "__proto__"');
      return input;
    },
    z.record(name, value),
  );
}
