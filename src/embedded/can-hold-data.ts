import { chmod, chown, mkdtemp, realpath, rmdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { runProgram } from "./run-program.js";
import type { Account } from "./server-account.js";

// Postgres keeps paths in 1,024 bytes, and writes its own path as one line of postmaster.pid.
const MAX_PATH_BYTES = 800;

/** Whether Postgres, run as this account, could keep a data directory in the folder. */
export async function canHoldData(folder: string, account: Account | undefined): Promise<boolean> {
  for (const path of [folder, await realpath(folder)]) {
    if (/[\r\n]/.test(path) || Buffer.byteLength(path) > MAX_PATH_BYTES) return false;
  }
  if (process.platform === "win32") return true;
  const probe = await mkdtemp(join(folder, "posthorn-probe-"));
  try {
    // Some mounts, such as a Windows drive under WSL, ignore or refuse owners and modes, and Postgres insists on both.
    await chmod(probe, 0o700);
    if (account) await chown(probe, account.uid, account.gid);
    const { uid, mode } = await stat(probe);
    if (uid !== (account?.uid ?? process.geteuid?.()) || (mode & 0o777) !== 0o700) return false;
    return !account || (await runProgram("/bin/sh", ["-c", 'cd "$0"', probe], { account })).ok;
  } catch {
    return false;
  } finally {
    await rmdir(probe);
  }
}
