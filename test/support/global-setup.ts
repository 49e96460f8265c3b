import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import pg from "pg";
import type { TestProject } from "vitest/node";
import { startThrowawayDatabase } from "../../src/embedded-postgres/start-throwaway-database.js";

declare module "vitest" {
  interface ProvidedContext {
    databaseUrl: string;
    sparePrefix: string;
    /** Removed when the run ends. */
    runFolder: string;
  }
}

/** What one test file may open at its peak, with its concurrent tests and their worker processes. */
const CONNECTIONS_PER_FILE = 70;

/** Gives the whole run one database: DATABASE_URL, or else a throwaway one. */
export default async function setup(project: TestProject) {
  execFileSync(process.execPath, [fileURLToPath(new URL("../../scripts/embed.mjs", import.meta.url))]);
  const given = process.env.DATABASE_URL;
  if (given) await checkDatabase(given, project.config.maxWorkers);
  const sparePrefix = `posthorn_test_${randomBytes(4).toString("hex")}`;
  const database = given ? { url: given, close: () => dropSpares(given, sparePrefix) } : await startThrowawayDatabase();
  project.provide("sparePrefix", sparePrefix);
  project.provide("databaseUrl", database.url);
  const runFolder = mkdtempSync(join(tmpdir(), "posthorn-run-"));
  project.provide("runFolder", runFolder);
  return async () => {
    rmSync(runFolder, { recursive: true, force: true });
    await database.close();
  };
}

async function dropSpares(url: string, prefix: string) {
  const client = new pg.Client(url);
  await client.connect();
  const { rows } = await client.query("select nspname from pg_namespace where starts_with(nspname, $1)", [prefix]);
  for (const { nspname } of rows) await client.query(`drop schema ${nspname} cascade`);
  await client.end();
}

/** One message at the start, in place of the same fault in hundreds of tests. */
async function checkDatabase(url: string, workers: number) {
  const refuse = (reason: string) =>
    new Error(
      `The tests cannot use DATABASE_URL: ${reason}. Without that variable, they start a Postgres of their own.`,
    );
  const server = await describeServer(url).catch((error) => {
    throw refuse(error.message || error.code);
  });
  if (server.major < 15) throw refuse(`it is Postgres ${server.major}, and Posthorn needs 15 or later`);

  const warn = (text: string) => process.stderr.write(`Some tests may fail on this DATABASE_URL: ${text}.\n`);
  if (!server.may_create) warn("its role lacks CREATEDB or CREATEROLE");
  if (server.connections < workers * CONNECTIONS_PER_FILE) {
    warn(
      `max_connections is ${server.connections}, and --maxWorkers=${workers} may need ${workers * CONNECTIONS_PER_FILE}`,
    );
  }
}

async function describeServer(url: string) {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 10_000 });
  await client.connect();
  const text = `
    select current_setting('server_version_num')::int / 10000 as major,
      current_setting('max_connections')::int as connections,
      rolsuper or (rolcreatedb and rolcreaterole) as may_create
    from pg_roles where rolname = current_user`;
  return (await client.query(text).finally(() => client.end())).rows[0];
}
