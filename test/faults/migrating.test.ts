import { expect, test } from "vitest";
import { migrationFiles } from "../../src/database/migrations.generated.js";
import { createPosthorn } from "../../src/index.js";
import { databaseUrl } from "../support/database.js";
import { refusal, reserveSchema, runSql } from "../support/fixtures.js";
import { openStage, range, type Stage } from "../worker/stage.js";
import { WorkerProcess } from "../worker/worker-process.js";

const STEPS = Object.keys(migrationFiles);

/** What a later release's migration would leave behind. */
async function upgrade({ sql }: Stage, compatibleFrom: number) {
  for (const table of ["apps", "endpoints", "lanes", "messages", "queue", "deliveries", "attempts"]) {
    await sql(`alter table posthorn.${table} add column novelty text`);
  }
  await sql("insert into posthorn.migrations (version, name, compatible_from) values ($1, 'later', $2)", [
    STEPS.length + 1,
    compatibleFrom,
  ]);
}

test("ten processes migrate an empty schema at once, and each step runs once", async ({ onTestFinished }) => {
  const options = { database: databaseUrl(), schema: reserveSchema() };
  const processes = range(10).map((index) => new WorkerProcess({ name: `${index}`, options, migrateOnly: true }));
  for (const each of processes) onTestFinished(() => each.kill());
  await Promise.all(processes.map((each) => each.logged("ready")));

  for (const each of processes) each.tell("migrate");
  const answers = await Promise.all(processes.map((each) => each.logged("migrated")));
  expect(answers.flatMap(({ applied }) => applied)).toEqual(STEPS);
  expect(await runSql(`select name from "${options.schema}".migrations order by version`)).toEqual(
    STEPS.map((name) => ({ name })),
  );
  expect(await Promise.all(processes.map((each) => each.stop()))).toEqual(Array(10).fill(0));
});

test("a newer schema that allows older code is used by the workers that run, and by those that start", async (context) => {
  const stage = await openStage(context);
  const running = await stage.startWorker();
  await stage.roundTrip();
  await upgrade(stage, STEPS.length);
  await stage.roundTrip();

  await running.stop();
  await stage.startWorker();
  await stage.roundTrip();
  expect(await stage.posthorn.migrate()).toEqual({ applied: [] });
});

test("a newer schema that does not is refused, with the remedy", async (context) => {
  const stage = await openStage(context);
  await upgrade(stage, STEPS.length + 1);
  for (const attempt of [() => createPosthorn(stage.settings), () => stage.posthorn.migrate()]) {
    const error = await refusal(attempt());
    expect(error.code).toBe("schema_too_new");
    expect(error.message).toContain("Upgrade Posthorn");
  }
});
