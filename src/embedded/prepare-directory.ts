import { readdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { hasCode } from "./failure.js";
import { makeFolder } from "./files.js";
import type { Layout } from "./layout.js";
import { folderMode } from "./server-account.js";

/** Makes the folders that are missing. Any number of processes may do so at once. */
export async function prepareDirectory(paths: Layout): Promise<void> {
  await makeFolder(paths.directory, folderMode());
  // A folder with files in it may be the user's project, which must stay visible to git.
  if ((await readdir(paths.directory)).length === 0) await hideFromGit(paths.directory);
  await makeFolder(paths.home, folderMode());
  await hideFromGit(paths.home);
  await makeFolder(paths.locks, 0o700);
  await makeFolder(paths.users, 0o700);
}

async function hideFromGit(folder: string): Promise<void> {
  try {
    await writeFile(join(folder, ".gitignore"), "*\n", { flag: "wx" });
  } catch (error) {
    if (!hasCode(error, "EEXIST")) throw error;
  }
}
