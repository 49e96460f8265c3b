import { describe, expect, test } from "vitest";
import { callsOf, eventually, openStage, queueFor, range, type Stage, type StageEndpoint } from "./stage.js";
import { hold } from "./switchboard.js";

/** Responds to one call at a time, each once the slots are full again, so that timing decides nothing. */
async function inLockstep({ board }: Stage, slots: number, count: number) {
  for (let index = 0; ; index++) {
    await board.until(() => board.calls.length === index + slots);
    if (board.calls.length === count) return;
    board.calls[index]?.answer(200);
  }
}

// These cover the first window. scheduler.test.ts follows turns for longer, in simulated time.
describe.concurrent.for([1, 4])("a worker with %i slots", (concurrency) => {
  test("gives an app with one endpoint as much as an app with twenty", async (context) => {
    const stage = await openStage(context);
    const many = await queueFor(stage, Array(20).fill("many"), 30, hold);
    const one = await queueFor(stage, ["one"], 30, hold);
    await stage.posthorn.startWorker({ concurrency });
    await inLockstep(stage, concurrency, 30);
    expect([callsOf(one), callsOf(many)]).toEqual([15, 15]);
    for (const line of [...one, ...many]) line.release();
  });

  test("serves an app's endpoints in turns, however much older one's backlog is", async (context) => {
    const stage = await openStage(context);
    const lines = await queueFor(stage, Array(5).fill("acme"), 30, hold);
    await stage.posthorn.startWorker({ concurrency });
    await inLockstep(stage, concurrency, 30);
    for (const line of lines) expect(Math.abs(line.calls.length - 6)).toBeLessThanOrEqual(concurrency === 1 ? 0 : 1);
    for (const line of lines) line.release();
  });

  test("lets a failing endpoint try again beside a healthy backlog of the same app", async (context) => {
    const stage = await openStage(context);
    const failing = await stage.endpoint({ schedule: "glyde", policy: () => 500 });
    await failing.send([0]);
    await stage.posthorn.deliverDue();
    failing.policy = hold;
    await failing.send([1]);
    const healthy = await queueFor(stage, Array(5).fill("acme"), 30, hold);
    await stage.posthorn.startWorker({ concurrency });
    await stage.board.until(() => stage.board.calls.length === 1 + concurrency);
    for (let index = 1; failing.calls.length < 2; index++) {
      stage.board.calls[index]?.answer(200);
      await stage.board.until(() => stage.board.calls.length === index + 1 + concurrency);
    }
    // At most once round the others.
    expect(callsOf(healthy)).toBeLessThanOrEqual(5 + concurrency);
    for (const line of [failing, ...healthy]) line.release();
  });
});

test.concurrent("more backlogs than a small worker leases at once all get a turn before any is finished", async (context) => {
  const stage = await openStage(context);
  const apps = range(100).map((index) => `app-${index}`);
  const lines = await queueFor(stage, apps, 100, () => ({ delay: 20 }));
  await stage.posthorn.startWorker({ concurrency: 2 });
  await stage.board.until(
    () => lines.every((line) => line.calls.length > 0) || lines.some((line) => line.calls.length === 100),
  );
  expect(lines.filter((line) => line.calls.length === 0)).toHaveLength(0);
});

describe.concurrent("an endpoint that fails", () => {
  test("has two slots, whichever worker serves it, until it succeeds again", async (context) => {
    const stage = await openStage(context);
    const line = await stage.endpoint({ schedule: "glyde", policy: () => 500 });
    await stage.startWorkers(2);
    await line.send([0]);
    await eventually(async () => expect((await line.read()).failingSince).not.toBeNull());

    line.release({ status: 500, delay: 3 });
    await line.send(range(50, 1));
    await eventually(async () => expect(await line.attempts()).toHaveLength(51));
    line.policy = hold;
    await line.send(range(50, 51));
    await line.arrived(53);
    await stage.roundTrip();
    expect(line.peak).toBe(2);

    line.calls[51]?.answer(200);
    await stage.board.until(() => line.open.size === 16);
    await eventually(async () => expect((await line.read()).failingSince).toBeNull());
  });

  test("shares half of the worker with all others that fail", async (context) => {
    const stage = await openStage(context);
    const lines: StageEndpoint[] = [];
    for (const index of range(20)) {
      lines.push(await stage.endpoint({ app: `app-${index}`, schedule: "glyde", policy: () => 500 }));
    }
    await stage.startWorker({ concurrency: 10 });
    for (const line of lines) await line.send([0]);
    await eventually(async () => expect(await stage.sql("select from posthorn.attempts")).toHaveLength(20));

    for (const line of lines) line.policy = hold;
    for (const line of lines) await line.send(range(5, 1));
    await stage.board.until(() => callsOf(lines) >= 25);
    await stage.roundTrip();
    expect(callsOf(lines)).toBe(25);
  });
});
