import { quote } from "../../input/quote.js";
import { PosthornError, type PosthornErrorCode } from "../../posthorn-error.js";

export const STDIN = "-";

/** A fault in a file or in stdin. The call itself was right. */
export class FileError extends PosthornError {
  readonly line: number | undefined;

  constructor(
    code: PosthornErrorCode,
    file: string,
    words: string,
    { line, column, field }: { line?: number | undefined; column?: number; field?: string | undefined } = {},
  ) {
    const place = [file === STDIN ? "stdin" : quote(file), line && `line ${line}`, column && `column ${column}`];
    super(code, `${place.filter(Boolean).join(", ")}: ${words}`, { field });
    this.line = line;
  }
}

/** Pins the library's refusal of `field`, or of a part of it, on the file that gave it. */
export function blameFile(file: string | undefined, field: string): (error: unknown) => never {
  return (error) => {
    const isInFile = error instanceof PosthornError && file !== undefined && error.field?.split(".")[0] === field;
    throw isInFile ? new FileError(error.code, file, error.message, { field: error.field }) : error;
  };
}
