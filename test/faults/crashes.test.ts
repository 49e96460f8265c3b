// Most of these wait out a real lease, so they all run at once.
import { beforeAll, describe, expect, test, vi } from "vitest";
import { createPosthorn } from "../../src/index.js";
import { databaseUrl } from "../support/database.js";
import { refusal } from "../support/fixtures.js";
import { Signal } from "../worker/signal.js";
import { addSchedule, ascending, eventually, openStage, range, type Stage } from "../worker/stage.js";
import { hold } from "../worker/switchboard.js";
import { openWatchedPool } from "../worker/watched-pool.js";
import { bundleWorker } from "../worker/worker-process.js";
import { openLink } from "./link.js";

vi.setConfig({ maxConcurrency: 8, testTimeout: 90_000 });
beforeAll(() => void bundleWorker());

const leases = async ({ sql }: Stage) => (await sql("select id from posthorn.workers")).map(({ id }) => id);

describe.concurrent("past the end of a lease", () => {
  test("another worker finishes what a killed one had under way, a last attempt included", async (context) => {
    const stage = await openStage(context);
    const schedule = await addSchedule(stage.posthorn, { name: "twice", delays: [0], timeout: "2m" });
    const backlog = await stage.endpoint({ concurrency: 4, policy: hold });
    const lastChances = [await stage.endpoint({ schedule }), await stage.endpoint({ schedule })];
    const victim = await stage.startWorker();
    await backlog.send(range(20));
    for (const line of lastChances) {
      line.policy = () => (line.calls.length === 1 ? 500 : "hold");
      await line.send([0]);
      await line.arrived(2);
    }
    await backlog.arrived(4);

    await victim.kill();
    const [lease] = await stage.sql(
      "select expires_at, expires_at - clock_timestamp() <= '10s' as short from posthorn.workers",
    );
    backlog.release(200);
    lastChances[0]?.release(200);
    lastChances[1]?.release(500);
    await stage.startWorker();
    await stage.settled();

    // The lease is what was waited for, and not the two minutes that the requests were allowed.
    expect(lease.short).toBe(true);
    expect((await backlog.attempts())[0]?.at.getTime()).toBeGreaterThanOrEqual(lease.expires_at.getTime());
    expect(ascending(backlog.numbers)).toEqual(ascending([...range(4), ...range(20)]));
    expect(await backlog.deliveries()).toMatchObject(Array(20).fill({ status: "delivered", attempts: 1 }));
    expect(await lastChances[0]?.deliveries()).toMatchObject([{ status: "delivered", attempts: 2 }]);
    expect(await lastChances[1]?.deliveries()).toMatchObject([{ status: "failed", reason: "exhausted", attempts: 2 }]);
  });

  test("a paused worker's late time-out changes nothing, and it sends nothing that it had read ahead", async (context) => {
    const stage = await openStage(context);
    // One attempt only, so a time-out that counted would fail the delivery.
    const schedule = await addSchedule(stage.posthorn, { name: "once", delays: [], timeout: "8s" });
    const sleeper = await stage.startWorker();
    const line = await stage.endpoint({ schedule, concurrency: 1 });
    line.policy = ({ n, worker }) => (n === 50 && worker === sleeper.name ? "hold" : 200);
    await line.send(range(100));
    await line.arrived(51);
    await eventually(async () => expect(await line.attempts()).toHaveLength(50));
    sleeper.pause();
    const other = await stage.startWorker();
    await stage.settled();

    sleeper.resume();
    await eventually(async () => expect(await line.attempts()).toHaveLength(101));
    expect((await line.attempts()).filter(({ succeeded }) => !succeeded)).toMatchObject([{ errorCode: "timeout" }]);
    expect(await line.deliveries()).toMatchObject(Array(100).fill({ status: "delivered" }));
    expect((await line.read()).failingSince).toBeNull();

    await other.stop();
    await stage.roundTrip();
    expect(line.numbers).toEqual([...range(51), ...range(50, 50)]);
  });

  test("a paused worker's late success stands, and frees the ordered endpoint that waited for it", async (context) => {
    const stage = await openStage(context);
    const schedule = await addSchedule(stage.posthorn, { name: "hourly", delays: ["1h"], timeout: "2m" });
    const sleeper = await stage.startWorker();
    const line = await stage.endpoint({ schedule, ordered: true, policy: hold });
    await line.send([0, 1]);
    await line.arrived(1);
    sleeper.pause();
    line.release(200);
    line.policy = ({ n }) => (n === 0 ? 500 : 200);
    await stage.startWorker();
    await eventually(async () => expect(await line.attempts()).toMatchObject([{ statusCode: 500 }]));
    await stage.roundTrip();

    sleeper.resume();
    await stage.settled();
    expect(line.numbers).toEqual([0, 0, 1]);
    expect(await line.deliveries()).toMatchObject([{ status: "delivered" }, { status: "delivered" }]);
  });

  test("rows that reach a worker late are not sent, though it gets their lane back", async (context) => {
    const stage = await openStage(context);
    const line = await stage.endpoint();
    const changed = new Signal();
    let state = "before";
    const database = openWatchedPool(context, async (text, run) => {
      // Its lease runs out meanwhile.
      if (text.includes("renew_lease")) await changed.until(() => state !== "delayed");
      const result = await run();
      if (!text.includes("read_deliveries") || state !== "before") return result;
      state = "delayed";
      changed.raise();
      await changed.until(() => state === "through");
      return result;
    });
    const host = await createPosthorn({ ...stage.settings, database });
    context.onTestFinished(() => host.close());
    await line.send(range(10));
    await host.startWorker();
    await changed.until(() => state === "delayed");

    const other = await stage.startWorker();
    await stage.settled();
    await other.stop();
    await line.send([10]);
    state = "through";
    changed.raise();
    await stage.settled();
    await host.close();
    expect(ascending(line.numbers)).toEqual(range(11));
  });

  test("a worker whose link goes silent lives, records what it had done, and goes on", async (context) => {
    const stage = await openStage(context);
    const link = await openLink(context, databaseUrl);
    const worker = await stage.startWorker({ database: link.url });
    const line = await stage.endpoint({ concurrency: 5, policy: hold });
    await line.send(range(5));
    await line.arrived(5);

    link.silence();
    line.release();
    await line.send(range(15, 5));
    await eventually(async () =>
      expect(await stage.sql("select from posthorn.workers where expires_at > clock_timestamp()")).toEqual([]),
    );
    link.admit();
    await stage.settled();

    expect(ascending(line.numbers)).toEqual(range(20));
    expect(await line.deliveries()).toMatchObject(Array(20).fill({ status: "delivered", attempts: 1 }));
    expect(JSON.stringify(await worker.logged("keeps trying"))).toContain("Postgres is not available");
    link.cut();
    expect(await worker.stop()).toBe(0);
  });

  test("on a silent link a send is refused, and close() still ends", async (context) => {
    const stage = await openStage(context);
    const line = await stage.endpoint();
    const link = await openLink(context, databaseUrl);
    const [sender, host] = await Promise.all(
      [0, 1].map(() => createPosthorn({ ...stage.settings, database: link.url })),
    );
    await host.startWorker();
    await stage.roundTrip();
    link.silence();
    // So that the send has to connect, which has the shorter time limit.
    link.cut();

    const [error] = await Promise.all([
      eventually(async () => {
        const refused = await refusal(sender.messages.sendMany([line.draft(0)]));
        expect(refused.message).toMatch(/timeout|no answer/);
        return refused;
      }),
      host.close(),
    ]);
    expect(error.code).toBe("database_unavailable");
    await sender.close();
    expect(await line.deliveries()).toEqual([]);
  });

  test("a request that outlasts many heartbeats, and a lane that is locked as long, lose a live worker nothing", async (context) => {
    const stage = await openStage(context);
    const [slow, locked] = [await stage.endpoint({ policy: hold }), await stage.endpoint({ policy: hold })];
    await stage.startWorkers(2);
    for (const line of [slow, locked]) await line.send([0]);
    for (const line of [slow, locked]) await line.arrived(1);
    await eventually(async () => expect(await leases(stage)).toHaveLength(2));
    const before = await leases(stage);

    // As an operator's command does that stalls half-way through a change.
    const stalled = await stage.connect();
    await stalled.query("begin");
    await stalled.query(
      "select from posthorn.lanes l join posthorn.endpoints e on e.key = l.endpoint_key where e.id = $1 for update of l",
      [locked.id],
    );
    locked.release();
    const { start } = (await stalled.query("select now() as start")).rows[0];
    await eventually(async () => {
      const renewed = await stage.sql("select from posthorn.workers where expires_at > $1::timestamptz + '22s'", [
        start,
      ]);
      expect(renewed).toHaveLength(2);
    });
    await stage.roundTrip();
    await stalled.query("commit");
    slow.release();
    await stage.settled();

    expect((await leases(stage)).toSorted()).toEqual(before.toSorted());
    expect([slow.numbers, locked.numbers]).toEqual([[0], [0]]);
  });
});

test.concurrent("a worker that is stopped gives back what it had to cut off, and uses up no retry", async (context) => {
  const stage = await openStage(context);
  const schedule = await addSchedule(stage.posthorn, { name: "once", delays: [], timeout: "2m" });
  const line = await stage.endpoint({ schedule, policy: hold });
  const worker = await stage.posthorn.startWorker();
  await line.send([0]);
  await line.arrived(1);
  await worker.stop({ timeout: 0 });
  expect(await leases(stage)).toEqual([]);

  line.release();
  await stage.posthorn.startWorker();
  await stage.settled();
  expect(await line.attempts()).toMatchObject([{ errorCode: "aborted" }, { succeeded: true }]);
});
