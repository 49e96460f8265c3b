import { expect, test } from "vitest";
import { eventually, openStage } from "../worker/stage.js";
import { hold } from "../worker/switchboard.js";

const MINUTE = 60_000;

test.concurrent.for([10, -10])(
  "a worker whose clock is %i minutes off keeps the database's time",
  async (minutes, context) => {
    const stage = await openStage(context);
    const now = async (): Promise<number> => (await stage.sql("select clock_timestamp() as now"))[0].now.getTime();
    const clocks = async () => (await stage.posthorn.doctor()).find(({ name }) => name === "clocks");
    const slow = await stage.endpoint({ policy: hold });
    const failing = await stage.endpoint({ schedule: "glyde", policy: () => 500 });
    const later = await stage.endpoint();
    const start = await now();

    // A worker with the right time has a request under way, which the other must leave to it.
    const punctual = await stage.startWorker();
    await slow.send([0]);
    await slow.arrived(1);
    expect(await clocks()).toMatchObject({ status: "ok" });
    const skewed = await stage.startWorker({ clockSkewMs: minutes * MINUTE });
    await eventually(async () => expect(await clocks()).toMatchObject({ status: "warning" }));
    expect((await clocks())?.detail).toMatch(/^A worker's clock is (9|10) ?m.* off the database's/);
    const leases = await stage.sql(
      "select expires_at - clock_timestamp() between '0s' and '10s' as ok from posthorn.workers",
    );
    expect(leases).toEqual([{ ok: true }, { ok: true }]);
    slow.release();
    await punctual.stop();
    expect(slow.numbers).toEqual([0]);

    const soon = (await now()) + 300;
    await stage.posthorn.messages.sendMany([
      { ...later.draft(0), deliverAt: new Date(soon) },
      { ...later.draft(1), deliverAt: new Date(start + 5 * MINUTE) },
      failing.draft(0),
    ]);
    for (const line of [later, failing]) await eventually(async () => expect(await line.attempts()).toHaveLength(1));
    await stage.roundTrip();

    expect(later.calls).toMatchObject([{ n: 0, worker: skewed.name }]);
    const at = (await later.attempts())[0]?.at.getTime();
    expect(at).toBeGreaterThanOrEqual(soon);
    expect(at).toBeLessThan(start + MINUTE);
    expect(failing.calls).toHaveLength(1);
    const retryAt = (await failing.deliveries())[0]?.nextAttemptAt?.getTime();
    expect(retryAt).toBeGreaterThan(start + 5 * MINUTE);
    expect(retryAt).toBeLessThan(start + 6 * MINUTE);
  },
);
