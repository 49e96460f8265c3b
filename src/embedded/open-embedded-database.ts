import { existsSync } from "node:fs";
import { chmod, lchown, stat } from "node:fs/promises";
import { resolve } from "node:path";
import { z } from "zod";
import { parseInput } from "../input/parse-input.js";
import { checkData } from "./check-data.js";
import { addClaim, liveClaims, newClaim, removeClaim } from "./claims.js";
import { createData, type ServerSetup } from "./create-data.js";
import type { EmbeddedDatabase } from "./embedded-database.js";
import { explainFailure, quotePath } from "./failure.js";
import { listTree } from "./files.js";
import { type BinaryPackage, findBinaries, findBinaryPackage } from "./find-binaries.js";
import { type Layout, layout } from "./layout.js";
import { locateData } from "./locate-data.js";
import { prepareDirectory } from "./prepare-directory.js";
import { serverAccount } from "./server-account.js";
import { startServer } from "./start-server.js";
import { stopServer } from "./stop-server.js";
import { withLock } from "./with-lock.js";

const optionsSchema = z.strictObject({ directory: z.string().min(1) });

/**
 * Opens the lasting database in `directory`, creating it on first use. All who open one directory share one server,
 * and the last to close stops it.
 */
export async function openEmbeddedDatabase(options: { directory: string }): Promise<EmbeddedDatabase> {
  const asked = layout(resolve(parseInput(optionsSchema, options, "options").directory));
  try {
    const source = await findBinaryPackage();
    await checkData(asked, source);
    await prepareDirectory(asked);
    const paths = await withLock(asked.locks, () => locateData(asked));
    await prepareDirectory(paths);
    return await withLock(paths.locks, () => joinServer(paths, source));
  } catch (error) {
    throw explainFailure(error, `open ${quotePath(asked.directory)}`);
  }
}

async function joinServer(paths: Layout, source: BinaryPackage): Promise<EmbeddedDatabase> {
  const hasData = await checkData(paths, source);
  const account = await serverAccount(paths.data);
  const setup = { paths, account, binaries: await findBinaries(source, account), durable: true };
  await (hasData ? restoreOwnership(setup) : createData(setup));

  const claim = await newClaim();
  await addClaim(paths.users, claim);
  const url = await startServer(setup).catch(async (error: unknown) => {
    await leaveServer(setup, claim);
    throw error;
  });

  let closing: Promise<void> | undefined;
  return { url, directory: paths.directory, close: () => (closing ??= close(setup, claim)) };
}

/** Copying or unpacking a folder changes its owner and mode, and Postgres refuses both. */
async function restoreOwnership({ paths, account }: ServerSetup): Promise<void> {
  const { uid, mode } = await stat(paths.data);
  if ((mode & 0o077) !== 0) await chmod(paths.data, 0o700);
  if (!account || uid === account.uid) return;
  // The folder itself goes last, so that an interrupted run is done again.
  for (const path of (await listTree(paths.data)).reverse()) await lchown(path, account.uid, account.gid);
}

async function close(setup: ServerSetup, claim: string): Promise<void> {
  const { paths } = setup;
  // Postgres stops by itself within a minute or two of losing its folder.
  if (!existsSync(paths.locks)) return;
  try {
    await withLock(paths.locks, () => leaveServer(setup, claim));
  } catch (error) {
    throw explainFailure(error, `close ${quotePath(paths.directory)}`);
  }
}

async function leaveServer({ paths, binaries }: ServerSetup, claim: string): Promise<void> {
  await removeClaim(paths.users, claim);
  if ((await liveClaims(paths.users)).length === 0) await stopServer(paths.data, binaries, "INT");
}
