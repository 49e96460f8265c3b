import { randomBytes } from "node:crypto";
import { inject } from "vitest";

/** The Postgres that all test files share. Keep to a schema of your own, and never stop it. */
export function databaseUrl(): string {
  return inject("databaseUrl");
}

/** A schema name that no other test or run uses. The schema is not created. */
export function uniqueSchema(): string {
  return `posthorn_test_${randomBytes(8).toString("hex")}`;
}
