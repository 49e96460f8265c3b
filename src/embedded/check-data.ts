import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { failure, quotePath } from "./failure.js";
import { readText, unlessMissing } from "./files.js";
import type { BinaryPackage } from "./find-binaries.js";
import type { Layout } from "./layout.js";

/** Whether there is data yet. Refuses data that these binaries cannot open, and changes nothing. */
export async function checkData(paths: Layout, source: BinaryPackage): Promise<boolean> {
  if ((await readText(join(paths.directory, "PG_VERSION"))) !== undefined) {
    throw failure(`cannot use ${quotePath(paths.directory)}, the data of another Postgres. Choose another folder.`);
  }
  if (!(await unlessMissing(readdir(paths.data)))?.length) return false;

  const found = Number.parseFloat((await readText(join(paths.data, "PG_VERSION"))) ?? "");
  const bundled = Number.parseInt(source.version, 10);
  if (found === bundled) return true;
  const where = `in ${quotePath(paths.data)}`;
  if (Number.isNaN(found)) {
    throw failure(`${where} has no readable PG_VERSION file. Restore it, or move the folder away to start afresh.`);
  }
  throw failure(
    `${where} belongs to Postgres ${found}, but this Posthorn comes with Postgres ${bundled}. The data is untouched: ` +
      "open it with the release that made it, or move the folder away to start afresh.",
  );
}
