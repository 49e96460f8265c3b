// Loading its modules one by one is two thirds of a command's run, and the tests run hundreds of commands. So they run
// a bundle of the built command. With POSTHORN_TEST_UNBUNDLED=1, as in one of CI's two passes, they run dist/ itself,
// and start a new process for every command.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import type { TestProject } from "vitest/node";

declare module "vitest" {
  interface ProvidedContext {
    cliBundle: string | undefined;
  }
}

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export default function setup(project: TestProject) {
  if (process.env.POSTHORN_TEST_UNBUNDLED === "1") return;
  mkdirSync(join(ROOT, ".cache"), { recursive: true });
  // As deep as dist/cli, since the command finds package.json from there.
  const outdir = mkdtempSync(join(ROOT, ".cache", "cli-"));
  buildSync({
    entryPoints: ["main.js", "create-program.js"].map((name) => join(ROOT, "dist", "cli", name)),
    outdir,
    bundle: true,
    splitting: true,
    platform: "node",
    format: "esm",
    external: ["pg-native"],
    banner: { js: 'import { createRequire as __load } from "node:module"; const require = __load(import.meta.url);' },
    logLevel: "error",
  });
  project.provide("cliBundle", join(outdir, "main.js"));
  return () => rmSync(outdir, { recursive: true, force: true });
}
