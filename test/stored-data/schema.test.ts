import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { openPosthorn } from "../support/fixtures.js";
import { dumpSchema } from "./dump-schema.js";

const FILE = new URL("schema.sql", import.meta.url);

test("the migrations make the schema in schema.sql", async () => {
  const dump = await dumpSchema((await openPosthorn()).schema);
  if (process.env.MODE === "regenerate") writeFileSync(FILE, dump);
  expect(dump, 'If the change is meant, run "npm run stored-data"').toBe(readFileSync(FILE, "utf8"));
});
