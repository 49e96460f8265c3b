// Creating a schema, warming connections to it and dropping it take longer than most tests. So a test borrows a migrated
// schema with its pool, and the next test gets them with the rows that the migration left.
import { randomBytes } from "node:crypto";
import pg from "pg";
import { inject, onTestFinished } from "vitest";
import { migrationSql } from "../../src/database/migrations.js";
import { databaseUrl } from "./database.js";

/** More than this would leave dead rows that change what the next test's queries cost. */
const MAX_TABLE_BYTES = 256 * 1024;

/** Changes with any DDL in the schema, with its statistics, and when a table outgrows the limit. */
const FINGERPRINT = `
  select md5(string_agg(part, ',' order by part)) as fingerprint from (
    select concat(c.oid, c.xmin, c.reltuples, pg_relation_size(c.oid) > ${MAX_TABLE_BYTES},
      array(select xmin from pg_attribute where attrelid = c.oid order by attnum),
      array(select xmin from pg_trigger where tgrelid = c.oid order by tgname),
      array(select xmin from pg_constraint where conrelid = c.oid order by oid))
    from pg_class c where c.relnamespace = $1::regnamespace and c.relkind in ('r', 'i')
    union all select concat(oid, xmin) from pg_proc where pronamespace = $1::regnamespace
    union all select concat(xmin) from pg_namespace where oid = $1::regnamespace) parts (part)`;

type Spare = Awaited<ReturnType<typeof createSpare>>;
const spares: Spare[] = [];

async function createSpare() {
  const schema = inject("sparePrefix") + randomBytes(4).toString("hex");
  const pool = new pg.Pool({ connectionString: databaseUrl(), allowExitOnIdle: true }).on("error", () => {});
  await pool.query(migrationSql(schema, 0));
  const { rows } = await pool.query("select tablename from pg_tables where schemaname = $1", [schema]);
  const tables = rows.map(({ tablename }) => `${schema}.${tablename}`);
  const contents = await pool.query(
    tables.map((table) => `select '${table}' as name, json_agg(t)::text as json from ${table} t`).join(" union all "),
  );
  // In one statement, so that the foreign keys are checked when all tables are empty.
  const empty = `with ${tables.map((table, n) => `t${n} as (delete from ${table})`).join(", ")} select`;
  const refill = contents.rows
    .filter(({ json }) => json !== null)
    .map(({ name, json }) => {
      const stored = `json_populate_recordset(null::${name}, ${pg.escapeLiteral(json)})`;
      return `insert into ${name} overriding system value select * from ${stored}`;
    });
  const fingerprint = async () => (await pool.query(FINGERPRINT, [schema])).rows[0].fingerprint;
  const asMigrated = await fingerprint();

  /** False if the schema is no longer as the migration made it. */
  async function reset() {
    if ((await fingerprint()) !== asMigrated) return false;
    await pool.query(["set local lock_timeout = '1s'", empty, ...refill].join("; "));
    return true;
  }
  return { schema, pool, reset };
}

/** Call it first, so that the schema is given back after all that the test has opened on it is closed. */
export async function borrowSchema(onFinished = onTestFinished) {
  const spare = spares.pop() ?? (await createSpare());
  const { schema, pool } = spare;
  onFinished(async ({ task }) => {
    // A test that failed may still be running.
    if (task.result?.state === "pass" && (await spare.reset().catch(() => false))) return void spares.push(spare);
    await pool.query(`drop schema if exists ${schema} cascade`);
    await pool.end();
  });
  return { schema, pool };
}
