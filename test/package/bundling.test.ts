import { join } from "node:path";
import { build } from "esbuild";
import { beforeAll, expect, test } from "vitest";
import { createDatabase } from "../library/helpers.js";
import { createHost, emptyFolder, tarball } from "./hosts.js";
import { run } from "./run.js";

// Any ES module bundle with a CommonJS package in it, such as pg, needs this to load Node's own modules.
const banner = { js: 'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);' };
const FORMATS = {
  cjs: { format: "cjs", outExtension: { ".js": ".cjs" } },
  esm: { format: "esm", outExtension: { ".js": ".mjs" }, banner },
} as const;

let host: string;
beforeAll(async () => {
  host = await createHost(tarball, "pino");
});

/** Runs the bundle in a folder that holds nothing else, with no node_modules above it. */
async function runBundled(program: string, format: keyof typeof FORMATS, minify: boolean) {
  const outdir = emptyFolder();
  const options = { ...FORMATS[format], entryPoints: [join(host, `${program}.mjs`)], outdir, minify };
  const { warnings } = await build({ ...options, bundle: true, platform: "node", logLevel: "silent" });
  expect(warnings).toEqual([]);
  const bundle = program + FORMATS[format].outExtension[".js"];
  const { stdout, stderr } = await run(outdir, ["node", bundle], { DATABASE_URL: (await createDatabase()).url });
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

const BUILDS = [
  { format: "cjs", minify: false },
  { format: "cjs", minify: true },
  { format: "esm", minify: false },
  { format: "esm", minify: true },
] as const;

test.each(BUILDS)(
  "a bundled host migrates, delivers and logs ($format, minify $minify)",
  async ({ format, minify }) => {
    expect(await runBundled("library", format, minify)).toEqual({
      event: { id: "in_1" },
      logged: [expect.objectContaining({ statusCode: 500 })],
      refusal: { name: "PosthornError", message: expect.stringMatching(/^eventType is required/) },
    });
  },
);

test.each(BUILDS)(
  "a bundled host serves the API and the portal ($format, minify $minify)",
  async ({ format, minify }) => {
    expect(await runBundled("http", format, minify)).toEqual({
      app: expect.objectContaining({ uid: "acme" }),
      portal: expect.stringContaining("Endpoints"),
      stylesheet: expect.stringContaining("text/css"),
    });
  },
);
