import { installIfNeeded } from "./dependencies.mjs";
import { buildIfNeeded } from "./dist.mjs";

installIfNeeded();
buildIfNeeded();
