// Starting Node and loading the command is four fifths of a short command's run, so short commands share processes.
import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

const HOST = fileURLToPath(new URL("command-host.mjs", import.meta.url));

/** They end when this process does. */
const idle: ChildProcess[] = [];

/** For a command that does not read stdin. `main` is the bundle's entry point. */
export async function runInReusedProcess(main: string, args: string[], env: object, cwd = process.cwd()) {
  const host = idle.pop() ?? fork(HOST, [main], { execArgv: [], stdio: ["ignore", "ignore", "inherit", "ipc"] });
  let finished = false;
  onTestFinished(() => void (finished || host.kill()));
  host.send({ args, env, cwd });
  const [result] = await once(host, "message");
  finished = true;
  idle.push(host);
  return result as { code: number; stdout: string; stderr: string };
}
