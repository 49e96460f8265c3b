import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { root, runStep } from "./project.mjs";

// The build needs the dev and optional packages, whatever NODE_ENV says. No dependency needs its install script, and
// skipping scripts keeps npm from running our own `prepare` inside this one.
const FLAGS = [
  "--include=dev",
  "--include=optional",
  "--ignore-scripts",
  "--no-audit",
  "--no-fund",
  "--loglevel=error",
];
// Settings of the npm command that called us reach the inner one through the environment.
const NOT_INHERITED = ["--global=false", "--dry-run=false", "--json=false"];

/** Whether node_modules has each package of the lock file that this machine needs, at its version. */
export function isInstalled() {
  if (!installFinished()) return false;
  return Object.entries(readJson("package-lock.json").packages).every(([folder, locked]) => {
    if (folder === "") return true;
    const manifest = join(folder, "package.json");
    if (existsSync(join(root, manifest))) return readJson(manifest).version === locked.version;
    return locked.optional && !isForThisMachine(locked);
  });
}

export function installIfNeeded() {
  if (isInstalled()) return;
  console.error("Installing dependencies…");
  // `npm ci` empties node_modules first, which only a missing or half-made one calls for.
  const args = [...(installFinished() ? ["install", "--no-save"] : ["ci"]), ...FLAGS, ...NOT_INHERITED];
  const npm = process.env.npm_execpath;
  if (npm && basename(npm) === "npm-cli.js") runStep("The install", process.execPath, [npm, ...args]);
  else runStep("The install", `npm ${args.join(" ")}`, [], { shell: true });
}

/** npm writes this file last. */
function installFinished() {
  return existsSync(join(root, "node_modules", ".package-lock.json"));
}

function isForThisMachine({ os, cpu, libc }) {
  if (!os?.includes(process.platform) || cpu?.includes(process.arch) === false) return false;
  return !libc || libc.includes(process.report.getReport().header.glibcVersionRuntime ? "glibc" : "musl");
}

function readJson(path) {
  return JSON.parse(readFileSync(join(root, path), "utf8"));
}
