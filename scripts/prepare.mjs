// npm runs this after an install in the clone, before packing, and when Posthorn is installed from git or a folder.
import { relative } from "node:path";
import { installIfNeeded, isInstalled } from "./dependencies.mjs";
import { buildIfNeeded, removeStaleOutput } from "./dist.mjs";
import { root } from "./project.mjs";

const { npm_command: command, npm_config_local_prefix: project, npm_config_global: global } = process.env;
const installingHere = ["ci", "install"].includes(command) && !global && project && relative(project, root) === "";

if (installingHere && !isInstalled()) {
  // As with --omit=dev: what the user left out stays out.
  console.error("Not building, since this install leaves out the compiler. `npm run build` adds it and builds.");
} else {
  installIfNeeded();
  buildIfNeeded();
  removeStaleOutput();
}
