import { createHash, randomBytes } from "node:crypto";

const PREFIXES = { key: "phk_", portal: "php_" };
const TOKEN = /^ph[kp]_[0-9a-f]{64}$/;

/** It has no ".", after which Svix's clients look for the name of a hosted region to send it to. */
export function newToken(kind: keyof typeof PREFIXES): string {
  return PREFIXES[kind] + randomBytes(32).toString("hex");
}

export function isToken(text: string, kind?: keyof typeof PREFIXES): boolean {
  return TOKEN.test(text) && (kind === undefined || text.startsWith(PREFIXES[kind]));
}

/** A fast hash is enough for 256 random bits. */
export function hashToken(token: string): string {
  return createHash("sha256").update(token).digest("hex");
}
