import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import type { TestProject } from "vitest/node";
import { startThrowawayDatabase } from "../../src/embedded/start-throwaway-database.js";

declare module "vitest" {
  interface ProvidedContext {
    databaseUrl: string;
  }
}

/** Gives the whole run one database: DATABASE_URL, or else a throwaway one. */
export default async function setup(project: TestProject) {
  execFileSync(process.execPath, [fileURLToPath(new URL("../../scripts/embed.mjs", import.meta.url))]);
  const given = process.env.DATABASE_URL;
  const database = given ? { url: given, close: async () => {} } : await startThrowawayDatabase();
  project.provide("databaseUrl", database.url);
  return database.close;
}
