import { describe, expect, test } from "vitest";
import { addSchedule, ascending, eventually, openStage, range, type StageEndpoint } from "../worker/stage.js";
import { hold } from "../worker/switchboard.js";

/** The shortest time in which `count` attempts started. */
async function tightestSpan(endpoint: StageEndpoint, count: number) {
  const starts = ascending((await endpoint.attempts()).map(({ at }) => at.getTime()));
  return Math.min(...starts.slice(count - 1).map((at, index) => at - (starts[index] as number)));
}

describe.concurrent("with three worker processes", () => {
  test("an endpoint gets its concurrency and no more, as its lane passes between them", async (context) => {
    const stage = await openStage(context);
    const first = await stage.startWorker();
    const endpoints = [];
    for (const concurrency of [1, 3, undefined]) {
      const [limit, line] = [concurrency ?? 16, await stage.endpoint({ concurrency, policy: hold })];
      await line.send(range(60));
      await line.arrived(limit);
      endpoints.push({ limit, line });
    }

    // The first worker stops, so the lanes must pass on. They may not while its requests are in flight.
    await stage.startWorkers(2);
    const stopped = first.stop();
    for (const _ of range(3)) await stage.roundTrip();
    for (const { limit, line } of endpoints) expect(line.calls).toHaveLength(limit);
    for (const { line } of endpoints) line.release({ delay: 3 });
    await stopped;
    await stage.settled();
    for (const { line } of endpoints) {
      expect(ascending(line.numbers)).toEqual(range(60));
      expect(line.calls.at(-1)?.worker).not.toBe(first.name);
    }
    expect(endpoints.map(({ line }) => line.peak)).toEqual([1, 3, 16]);
  });

  test("no second has more requests than the rateLimit, the endpoint's own or else its app's", async (context) => {
    const stage = await openStage(context);
    const cases = [
      { rate: 20, line: await stage.endpoint() },
      { rate: 20, line: await stage.endpoint() },
      { rate: 2, line: await stage.endpoint({ rateLimit: 2 }) },
      { rate: 150, line: await stage.endpoint({ rateLimit: 150 }) },
    ];
    await stage.posthorn.apps.update("acme", { rateLimit: 20 });
    await stage.startWorkers(3);

    await Promise.all(
      cases.map(async ({ rate, line }) => {
        const sentAt = performance.now();
        // In bursts that each let the queue run empty, so that the pace must outlive the lease.
        const burst = Math.ceil(rate / 4);
        for (let sent = 0; sent <= 3 * rate; sent += burst) {
          await line.send(range(burst, sent));
          await line.arrived(sent + burst);
        }
        expect(performance.now() - sentAt).toBeGreaterThanOrEqual(3000);
      }),
    );
    await stage.settled();
    // Times are kept to the millisecond.
    for (const { rate, line } of cases) expect(await tightestSpan(line, rate + 1)).toBeGreaterThanOrEqual(999);
  });

  test("an ordered endpoint gets one at a time, in order, through retries and final failures", async (context) => {
    const stage = await openStage(context);
    const schedule = await addSchedule(stage.posthorn, { name: "brisk", delays: ["20ms", "20ms"], timeout: "2m" });
    // 7, 27 … succeed at the second try; 13, 53 … never.
    const triesOf = (n: number) => (n % 40 === 13 ? 3 : n % 20 === 7 ? 2 : 1);
    const lines = [];
    for (const app of ["one", "one", "two"]) {
      const line = await stage.endpoint({ app, schedule, ordered: true, concurrency: 16 });
      line.policy = ({ n }) => {
        const tries = line.numbers.filter((each) => each === n).length;
        return { status: n % 40 === 13 || tries < triesOf(n) ? 500 : 200, delay: 1 };
      };
      lines.push(line);
    }
    await stage.startWorkers(3);

    await Promise.all(
      lines.map(async (line) => {
        await line.send(range(50));
        for (const n of range(30, 50)) await line.send([n]);
      }),
    );
    await stage.settled();
    for (const line of lines) {
      expect(line.numbers).toEqual(range(80).flatMap((n) => Array(triesOf(n)).fill(n)));
      expect(line.peak).toBe(1);
      const statuses = (await line.deliveries()).map(({ status }) => status);
      expect(statuses).toEqual(range(80).map((n) => (n % 40 === 13 ? "failed" : "delivered")));
    }
  });

  test("a back-off that one of them is told of applies to them all", async (context) => {
    const stage = await openStage(context);
    const line = await stage.endpoint({ policy: () => ({ status: 429, headers: { "retry-after": 3600 } }) });
    const workers = await stage.startWorkers(3);
    await line.send([0]);
    await eventually(async () => expect((await line.read()).heldUntil).not.toBeNull());

    expect(await workers.find(({ name }) => name === line.calls[0]?.worker)?.stop()).toBe(0);
    await line.send(range(100, 1));
    await stage.roundTrip();
    await stage.roundTrip();
    expect(line.numbers).toEqual([0]);
  });
});

describe.concurrent("when nothing fails", () => {
  test("each delivery is sent once, while workers come and go", async (context) => {
    const stage = await openStage(context);
    const lines: StageEndpoint[] = [];
    for (const index of range(15)) {
      lines.push(await stage.endpoint({ app: `app-${index % 7}`, policy: ({ n }) => ({ delay: n % 5 }) }));
    }
    const [first] = await stage.startWorkers(3);

    const senders = lines.map(async (line) => {
      for (const burst of range(10)) {
        await line.send(range(20, burst * 20));
        await line.arrived(burst * 20);
      }
    });
    await stage.board.until(() => stage.board.calls.length >= 1000);
    const [exitCode] = await Promise.all([first?.stop(), stage.startWorker(), ...senders]);
    await stage.settled();

    expect(exitCode).toBe(0);
    for (const line of lines) expect(ascending(line.numbers)).toEqual(range(200));
    expect(await stage.sql("select count(*)::int, bool_and(succeeded) as ok from posthorn.attempts")).toEqual([
      { count: 3000, ok: true },
    ]);
    expect(new Set(stage.board.calls.map((call) => call.worker)).size).toBeGreaterThan(1);
  });

  test.for([
    { receivers: "quick", delay: 20, concurrency: undefined },
    { receivers: "slow", delay: 300, concurrency: 6 },
  ])("a second worker takes over part of a backlog for $receivers receivers", async (given, context) => {
    const stage = await openStage(context);
    const lines = [];
    for (const index of range(6)) {
      const line = await stage.endpoint({
        app: `app-${index}`,
        concurrency: 2,
        policy: () => ({ delay: given.delay }),
      });
      // About 20 seconds of work for one worker.
      await line.send(range(given.concurrency ? 70 : 2000));
      lines.push(line);
    }
    const first = await stage.startWorker({ concurrency: given.concurrency });
    for (const line of lines) await line.arrived(1);
    const second = await stage.startWorker({ concurrency: given.concurrency });

    const lastCallers = () => lines.map((line) => line.calls.at(-1)?.worker);
    await eventually(() => expect(new Set(lastCallers())).toEqual(new Set([first.name, second.name])), 20_000);
    for (const line of lines) {
      expect(new Set(line.numbers).size).toBe(line.calls.length);
      expect(line.peak).toBeLessThanOrEqual(2);
    }
  });
});
