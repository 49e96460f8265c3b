import { z } from "zod";

/** The name of a schedule or a profile, in lower case. */
export const nameSchema: z.ZodType<string, string> = z
  .string()
  .trim()
  .toLowerCase()
  .regex(
    /^[a-z\d][a-z\d._-]{0,63}$/,
    'must be 1 to 64 letters, digits, ".", "_" or "-", starting with a letter or digit',
  );

/** A line for people about a schedule or a profile. */
export const descriptionSchema: z.ZodType<string, string> = z
  .string()
  .max(1000)
  .regex(/^[^\p{Cc}\p{Surrogate}]*$/u, "must be one line of text, with no control characters");
