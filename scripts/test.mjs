// Runs Vitest, which takes paths for URLs and so cannot load from one with #, ? or %. There it runs in a copy.
import { cpSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { root } from "./project.mjs";

if (/[#?%]/.test(root)) {
  const copy = realpathSync(mkdtempSync(join(tmpdir(), "posthorn-tests-")));
  console.error(`Vitest cannot run from a path with #, ? or %, so the tests run in a copy: ${copy}`);
  process.on("exit", () => {
    process.chdir(root);
    rmSync(copy, { recursive: true, force: true });
  });
  cpSync(root, copy, { recursive: true, verbatimSymlinks: true, filter: (path) => basename(path) !== ".posthorn" });
  process.chdir(copy);
}

process.argv[1] = join(process.cwd(), "node_modules", "vitest", "vitest.mjs");
await import(pathToFileURL(process.argv[1]).href);
