import { describe, expect, type TestContext, test } from "vitest";
import { createPosthorn } from "../../src/index.js";
import { Signal } from "../worker/signal.js";
import { ascending, eventually, openStage, range, type Stage } from "../worker/stage.js";
import { hold } from "../worker/switchboard.js";
import { openWatchedPool, type Watcher } from "../worker/watched-pool.js";

/** A second Posthorn on the stage's schema, whose errors the test can wait for. */
async function openHost(context: TestContext, stage: Stage, watcher: Watcher = (_, run) => run(), max?: number) {
  const errors: string[] = [];
  const changed = new Signal();
  const ignore = () => {};
  const error = ({ err }: { err?: Error }) => errors.push(String(err?.message)) && changed.raise();
  const logger = { debug: ignore, info: ignore, warn: ignore, error } as never;
  const pool = openWatchedPool(context, watcher, max);
  const host = await createPosthorn({ ...stage.settings, database: pool, logger });
  context.onTestFinished(() => host.close());
  const logged = (words: string) => changed.until(() => errors.some((each) => each.includes(words)));
  return { host, pool, logged };
}

describe.concurrent("a worker", () => {
  test("stops starting requests while the attempts are locked, keeps its lease, and goes on afterwards", async (context) => {
    const stage = await openStage(context);
    const lines = [];
    for (const app of range(4)) {
      lines.push(await stage.endpoint({ app: `app-${app}`, policy: () => ({ body: "x".repeat(4096) }) }));
      await lines[app].send(range(600));
    }
    const blocker = await stage.connect();
    await blocker.query("begin; lock table posthorn.attempts in share mode");
    const { host, logged } = await openHost(context, stage);
    await host.startWorker();
    await logged("lock");
    await stage.board.until(() => stage.board.calls.length >= 1200);
    const [{ now }] = await stage.sql("select clock_timestamp() as now");
    await eventually(async () =>
      expect(
        await stage.sql("select from posthorn.workers where expires_at > $1::timestamptz + '10s'", [now]),
      ).toHaveLength(1),
    );
    // Each of these results weighs five, and the 64 requests in flight may still end.
    expect(stage.board.calls.length).toBeLessThanOrEqual(1200 + 64);

    await blocker.query("rollback");
    await stage.settled();
    for (const line of lines) expect(ascending(line.numbers)).toEqual(range(600));
  });

  test("goes on with other endpoints while one with a backlog is locked", async (context) => {
    const stage = await openStage(context);
    const locked = await stage.endpoint({ policy: hold });
    await locked.send(range(1500));
    await stage.posthorn.startWorker();
    await locked.arrived(1);
    const blocker = await stage.connect();
    await blocker.query("begin; select from posthorn.lanes for update");
    locked.release({ body: "x".repeat(4096) });
    await locked.arrived(400);
    // Until a round has started no more. Without a limit of its own, that is when the whole worker has stopped.
    for (let seen = 0; seen < locked.calls.length; await stage.roundTrip()) seen = locked.calls.length;
    expect(locked.calls.length).toBeLessThan(1200);

    await blocker.query("rollback");
    await stage.settled();
    expect(ascending(locked.numbers)).toEqual(range(1500));
  });

  test("records the others beside a result that Postgres refuses, and does not send that one again", async (context) => {
    const stage = await openStage(context);
    const line = await stage.endpoint({ concurrency: 50, policy: hold });
    const ids = await line.send(range(50));
    await stage.sql(`alter table posthorn.attempts add constraint refused check (message_id <> '${ids[20]}')`);
    const { host, logged } = await openHost(context, stage);
    await host.startWorker();
    await line.arrived(50);
    line.release();
    await logged("refused");
    await eventually(async () => expect(await line.attempts()).toHaveLength(49));

    await stage.sql("alter table posthorn.attempts drop constraint refused");
    await stage.settled();
    expect(ascending(line.numbers)).toEqual(range(50));
  });

  test("logs a new kind of error at once", async (context) => {
    const stage = await openStage(context);
    let fault = "the first fault";
    const { host, logged } = await openHost(context, stage, (text, run) =>
      text.includes("lease_lanes") && fault ? Promise.reject(new Error(fault)) : run(),
    );
    await host.startWorker();
    await logged(fault);
    fault = "another fault";
    await expect(logged(fault)).resolves.toBeUndefined();
    fault = "";
  });

  test("takes no more work on a schema that is too new, says why, and records what it has under way", async (context) => {
    const stage = await openStage(context);
    const line = await stage.endpoint({ policy: hold });
    const { host, logged } = await openHost(context, stage);
    const worker = await host.startWorker();
    await line.send([0]);
    await line.arrived(1);
    await stage.sql("insert into posthorn.migrations (version, name, compatible_from) values (999, 'future', 999)");
    await logged("Upgrade Posthorn");
    expect(worker.healthy).toBe(false);

    await line.send([1]);
    line.release();
    await eventually(async () =>
      expect(await stage.sql("select from posthorn.lanes where state = 'leased'")).toEqual([]),
    );
    await worker.stop();
    expect(await line.deliveries()).toMatchObject([{ status: "delivered" }, { status: "pending", attempts: 0 }]);
  });

  test("that hardly polls finds a commit in another process, whose pool has no connection to spare", async (context) => {
    const stage = await openStage(context);
    const line = await stage.endpoint();
    let looks = 0;
    const looked = new Signal();
    const { host } = await openHost(context, stage, async (text, run) => {
      const result = await run();
      if (text.includes("lease_lanes")) looks++;
      looked.raise();
      return result;
    });
    await host.startWorker({ pollInterval: "1h" });
    await stage.roundTrip();

    const { host: sender, pool } = await openHost(context, stage, undefined, 1);
    const tx = await pool.connect();
    await tx.query("begin");
    const before = looks;
    await sender.messages.sendMany([line.draft(0)], { tx });
    await looked.until(() => looks >= before + 4);
    expect(line.calls).toEqual([]);
    await tx.query("commit");
    await line.arrived(1);
    tx.release();
  });
});
