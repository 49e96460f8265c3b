// A claim is a name that counts only while the process that made it lives. No name is used twice,
// so anyone may remove a dead process's claim without a race.
import { createHash, randomBytes } from "node:crypto";
import { readdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { describeProcess } from "./describe-process.js";

const UNKNOWN_START = "0";

export async function newClaim(): Promise<string> {
  const self = await describeProcess(process.pid);
  return `${process.pid}-${startMark(self?.started)}-${randomBytes(6).toString("hex")}`;
}

export async function isLiveClaim(claim: string): Promise<boolean> {
  const [pid, claimed] = claim.split("-");
  const owner = await describeProcess(Number(pid));
  if (!owner) return false;
  const actual = startMark(owner.started);
  return actual === claimed || actual === UNKNOWN_START || claimed === UNKNOWN_START;
}

export function addClaim(folder: string, claim: string): Promise<void> {
  return writeFile(join(folder, claim), "", { flag: "wx" });
}

export function removeClaim(folder: string, claim: string): Promise<void> {
  return rm(join(folder, claim), { force: true });
}

/** The live claims in a folder. Dead ones are removed. */
export async function liveClaims(folder: string): Promise<string[]> {
  const live: string[] = [];
  for (const claim of await readdir(folder)) {
    if (await isLiveClaim(claim)) live.push(claim);
    else await removeClaim(folder, claim);
  }
  return live;
}

function startMark(started: string | undefined): string {
  return started ? createHash("sha256").update(started).digest("hex").slice(0, 12) : UNKNOWN_START;
}
