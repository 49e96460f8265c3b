import { quote } from "../input/quote.js";
import { PosthornError } from "../posthorn-error.js";
import { sqlState } from "./database-error.js";

const UNIQUE_VIOLATION = "23505";

/** For `catch`: words a clash of uids as a refusal. */
export function refuseTakenUid(noun: string, uid: string | null | undefined): (error: unknown) => never {
  return (error) => {
    if (sqlState(error) !== UNIQUE_VIOLATION || !uid) throw error;
    throw new PosthornError(
      "conflict",
      `Another ${noun} has the uid ${quote(uid)}. Choose another, or use that ${noun}.`,
      {
        field: "uid",
      },
    );
  };
}
