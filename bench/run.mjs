// Installs the peers if they are missing, then runs main.ts on Node 24, which they need.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

const cwd = fileURLToPath(new URL(".", import.meta.url));
const node = `${cwd}node_modules/node/bin/node`;
if (!existsSync(node)) spawnSync("npm", ["ci"], { cwd, stdio: "inherit" });
process.exitCode = spawnSync(node, ["main.ts", ...process.argv.slice(2)], { cwd, stdio: "inherit" }).status ?? 1;
