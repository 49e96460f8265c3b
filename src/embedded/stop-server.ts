import { setTimeout as sleep } from "node:timers/promises";
import { failure, hasCode, quotePath } from "./failure.js";
import type { Binaries } from "./find-binaries.js";
import { findServer } from "./find-server.js";
import { runProgram } from "./run-program.js";

const PATIENCE_SECONDS = 120;

/** Stops the server if it runs. INT writes a checkpoint first; QUIT is for data that is about to be removed. */
export async function stopServer(data: string, binaries: Binaries, signal: "INT" | "QUIT"): Promise<void> {
  const server = await findServer(data);
  if (server.kind !== "running") return;
  try {
    // Not `pg_ctl stop`, which fails once the server's account has lost its way to the folder.
    if (process.platform === "win32") await runProgram(binaries.pgCtl, ["kill", signal, `${server.pid}`]);
    else process.kill(server.pid, `SIG${signal}`);
  } catch (error) {
    if (!hasCode(error, "ESRCH")) throw error;
  }
  const deadline = performance.now() + PATIENCE_SECONDS * 1000;
  while ((await findServer(data)).kind === "running") {
    if (performance.now() > deadline) {
      throw failure(`in ${quotePath(data)} did not stop in ${PATIENCE_SECONDS} seconds. End process ${server.pid}.`);
    }
    await sleep(10);
  }
}
