import { PosthornError, type PosthornErrorCode } from "../../posthorn-error.js";

/** The result, or undefined if the work is refused with this code. */
export async function unless<Value>(code: PosthornErrorCode, work: Promise<Value>): Promise<Value | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof PosthornError && error.code === code) return undefined;
    throw error;
  }
}
