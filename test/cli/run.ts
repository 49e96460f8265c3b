// Runs the built command as a user would. Everything started here ends with the test.
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { chmod, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, inject, onTestFinished } from "vitest";
import { shellWord } from "../../src/cli/command-line.js";
import type { EndpointInput } from "../../src/index.js";
import type { ReceiverOptions } from "../../src/testing/index.js";
import { databaseUrl } from "../support/database.js";
import { openPosthorn, openReceiver } from "../support/fixtures.js";
import { runInReusedProcess } from "./reuse-process.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const MAIN = join(ROOT, "dist", "cli", "main.js");
/** MAIN, or a bundle of it that starts sooner. */
const COMMAND = inject("cliBundle") ?? MAIN;
export const MAIN_LINE = [process.execPath, COMMAND].map(shellWord).join(" ");
export const LOOPBACK_ENV = { POSTHORN_ALLOW_HTTP: "true", POSTHORN_ALLOW_NETWORKS: "127.0.0.0/8" };

export interface RunOptions {
  env?: Record<string, string | undefined>;
  cwd?: string;
  /** Null leaves stdin open. */
  input?: string | Buffer | null;
}

function environment(env: RunOptions["env"]) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(POSTHORN_|DATABASE_URL|npm_|INIT_CWD)/i.test(name),
  );
  return { ...Object.fromEntries(inherited), ...env };
}

export function startProgram(program: string, args: string[], { env, cwd, input = "" }: RunOptions = {}) {
  const child = spawn(program, args, { cwd, env: environment(env) });
  const seen = { stdout: "", stderr: "" };
  const changes = new EventEmitter();
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      seen[name] += text;
      changes.emit("change");
    });
  }
  child.stdin.on("error", () => {});
  if (input !== null) child.stdin.end(input);
  const ended = once(child, "close").then(([code]) => ({ code: code as number | null, ...seen }));
  onTestFinished(async () => {
    child.kill("SIGTERM");
    await ended;
  });

  async function waitFor(pattern: RegExp, stream: "stdout" | "stderr" = "stdout") {
    for (
      let over = false;
      ;
      over = await Promise.race([once(changes, "change").then(() => false), ended.then(() => true)])
    ) {
      const match = pattern.exec(seen[stream]);
      if (match) return match;
      if (over) throw new Error(`It ended without printing ${pattern}:\n${seen.stdout}\n${seen.stderr}`);
    }
  }
  return { child, ended, waitFor };
}

export function commandWith(defaults: RunOptions) {
  const merge = (options: RunOptions = {}) => ({ ...defaults, ...options, env: { ...defaults.env, ...options.env } });
  const start = (args: string[], options?: RunOptions) =>
    startProgram(process.execPath, [COMMAND, ...args], merge(options));
  function run(args: string[], options?: RunOptions) {
    const { env, cwd, input } = merge(options);
    const readAtStart = Object.keys(env).some((name) => /^(NODE_|TZ$)/.test(name));
    if (COMMAND === MAIN || input !== undefined || readAtStart) return start(args, options).ended;
    return runInReusedProcess(COMMAND, args, environment(env), cwd);
  }
  return {
    start,
    run,
    /** Runs a line as printed. */
    shell: (line: string, options?: RunOptions) => startProgram("sh", ["-c", line], merge(options)).ended,
    /** The result of a call that must succeed. */
    async json(args: string[], options?: RunOptions) {
      const { code, stdout, stderr } = await run([...args, "--json"], options);
      expect(code, stderr).toBe(0);
      return JSON.parse(stdout);
    },
    /** The error of a call that must fail, with its exit code. */
    async refused(args: string[], options?: RunOptions) {
      const { code, stdout } = await run([...args, "--json"], options);
      return { exitCode: code, ...JSON.parse(stdout).error };
    },
  };
}

export function envFor(schema: string) {
  return { DATABASE_URL: databaseUrl(), POSTHORN_SCHEMA: schema, ...LOOPBACK_ENV };
}

/** A migrated schema with the app "acme", open to both the command and the library. */
export async function openCli() {
  const { posthorn, schema } = await openPosthorn();
  await posthorn.apps.create({ uid: "acme", name: "Acme" });

  async function addEndpoint(
    uid: string,
    receiverOptions: ReceiverOptions = {},
    input: Partial<EndpointInput> = {},
    app = "acme",
  ) {
    const receiver = await openReceiver(receiverOptions);
    const endpoint = await posthorn.endpoints.create(app, { url: receiver.url, uid, ...input });
    receiver.setSecret(endpoint.secret);
    return { receiver, endpoint };
  }
  return { posthorn, schema, addEndpoint, ...commandWith({ env: envFor(schema) }) };
}

/** Open to all, since under root the embedded Postgres runs as another user. */
export async function temporaryFolder() {
  const folder = await mkdtemp(join(tmpdir(), "posthorn-cli-"));
  await chmod(folder, 0o755);
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

export async function temporaryFile(content: string | Buffer, name = "input.json") {
  const path = join(await temporaryFolder(), name);
  await writeFile(path, content);
  return path;
}
