// Usage: node run.mjs PROGRAM [ARGUMENTS…]. Installs and builds what is missing, then becomes that program: with no
// process in between, its signals and exit code are its own. For the same reason package.json starts this with `exec`,
// as Debian's sh would otherwise stay in between and keep the signals that npm passes on.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { installIfNeeded } from "./dependencies.mjs";
import { buildIfNeeded } from "./dist.mjs";
import { root } from "./project.mjs";

const [major, minor] = process.versions.node.split(".").map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Posthorn needs Node 20.19 or later, and this is ${process.versions.node}.`);
  process.exit(1);
}

process.chdir(root);
process.env.PWD = process.cwd();
installIfNeeded();
buildIfNeeded();

const program = join(root, process.argv[2]);
process.argv.splice(1, 2, program);
await import(pathToFileURL(program).href);
