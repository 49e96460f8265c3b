import { readText } from "./read-text.js";
import { wrongCall } from "./values.js";

export interface SecretFlags {
  secret?: string;
  secretFile?: string;
}

/** A file keeps a secret out of the shell's history and the list of processes. */
export async function readSecret({ secret, secretFile }: SecretFlags): Promise<string | undefined> {
  if (secretFile === undefined) return secret;
  if (secret !== undefined) throw wrongCall("--secret and --secret-file are both given. Give one.");
  return (await readText(secretFile)).trim();
}
