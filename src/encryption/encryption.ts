import type { Context } from "../context.js";
import { changeKey } from "./database-key.js";

/** `posthorn.encryption` */
export class Encryption {
  readonly #context: Context;

  /** @internal */
  constructor(context: Context) {
    this.#context = context;
  }

  /**
   * Encrypts every stored credential with `encryptionKey`, in one transaction, reading the old ones with
   * `previousEncryptionKey`. With only the previous key given, it decrypts them.
   */
  async apply(): Promise<{ encrypted: boolean; endpoints: number }> {
    const endpoints = await changeKey(this.#context);
    return { encrypted: this.#context.keyring.wanted !== null, endpoints };
  }
}
