import { lstat } from "node:fs/promises";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { failure, quotePath } from "./failure.js";
import { makeFolder } from "./files.js";
import { folderMode, isRoot } from "./server-account.js";

/** A lasting place for what Postgres cannot use where it is. Only this user can write to its parent. */
export function lastingSpareFolder(): Promise<string> {
  return ownFolder(join(isRoot() ? "/var/lib" : join(homedir(), ".local", "share"), "posthorn-embedded"));
}

/** For what can be made again, when there is no home folder or it cannot be used. */
export function temporarySpareFolder(): Promise<string> {
  const parent = process.platform === "win32" ? tmpdir() : "/tmp";
  return ownFolder(join(parent, `posthorn-embedded-${process.geteuid?.() ?? "user"}`));
}

/** Makes the folder, and refuses one in which another user could have planted programs or data. */
export async function ownFolder(path: string): Promise<string> {
  await makeFolder(path, folderMode());
  const found = await lstat(path);
  const shared = process.geteuid && (found.uid !== process.geteuid() || (found.mode & 0o022) !== 0);
  if (shared || !found.isDirectory()) {
    throw failure(`needs ${quotePath(path)} to be a folder that only the current user can write to. Remove it.`);
  }
  return path;
}
