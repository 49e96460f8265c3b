import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../", import.meta.url));

/** Runs a set-up step, and exits if it fails. Its output goes to stderr, since stdout may be read as JSON. */
export function runStep(name, command, args, options = {}) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: ["ignore", 2, 2], ...options });
  if (status === 0) return;
  console.error(`${name} failed${error ? `: ${error.message}` : "."}`);
  process.exit(status ?? 1);
}
