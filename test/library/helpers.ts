import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import pg from "pg";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { databaseUrl, uniqueSchema } from "../support/database.js";
import { openReceiver, runSql } from "../support/fixtures.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const newKey = () => randomBytes(32).toString("base64");
export const basic = (credentials) => `Basic ${Buffer.from(credentials).toString("base64")}`;
export const withUserinfo = (url, userinfo) => url.replace("://", `://${userinfo}@`);
export const idsOf = (requests) => requests.map((request) => request.headers["webhook-id"]);

/** The one delivery of the app "acme" that the filter finds. */
export async function deliveryOf(posthorn, message, endpoint?) {
  const { data } = await posthorn.deliveries.list("acme", { message: message.id, endpoint: endpoint?.id });
  if (data.length !== 1) throw new Error(`Expected one delivery, and found ${data.length}.`);
  return data[0];
}

/** Oldest first. */
export async function attemptsOf(posthorn, filter = {}) {
  return (await posthorn.attempts.list("acme", { order: "ascending", limit: 1000, ...filter })).data;
}

/** Adds an endpoint with a receiver of its own. */
export async function addEndpoint(posthorn, input = {}, app = "acme") {
  const receiver = await openReceiver();
  const endpoint = await posthorn.endpoints.create(app, { url: receiver.url, ...input });
  return { receiver, endpoint };
}

/** Everything in the schema as text, with bytes readable, as a thief of a backup would see it. */
export async function dumpSchema(schema) {
  const tables = await runSql("select tablename from pg_tables where schemaname = $1", [schema]);
  const all = tables.map(({ tablename }) => `select t::text as row from "${schema}".${tablename} t`);
  const text = (await runSql(all.join(" union all "))).map(({ row }) => row).join("\n");
  return text.replace(/\\x([\da-f]+)/g, (_, hex) => Buffer.from(hex, "hex").toString());
}

export function captureLog(level = "trace") {
  const lines = [];
  return { lines, logger: pino({ level }, { write: (line) => lines.push(JSON.parse(line)) }) };
}

export function openPool(config: pg.PoolConfig = {}) {
  const pool = new pg.Pool({ connectionString: databaseUrl(), ...config });
  onTestFinished(() => pool.end());
  return pool;
}

/** A database of its own on the shared server, dropped when the test ends. */
export async function createDatabase(options = "") {
  const name = uniqueSchema();
  await runSql(`create database ${name} template template0 ${options}`);
  onTestFinished(() => runSql(`drop database ${name} with (force)`));
  const url = new URL(databaseUrl());
  url.pathname = name;
  return { name, url: url.href };
}

/** Runs Node in the project's root, where "posthorn" names the built package. Rejects unless it exits by itself with 0. */
export function runNode(args, env = {}) {
  const options = { cwd: ROOT, env: { ...process.env, DATABASE_URL: databaseUrl(), ...env }, timeout: 50_000 };
  return promisify(execFile)(process.execPath, args, { ...options, killSignal: "SIGKILL" });
}
