import { describe, expect, test } from "vitest";
import { openCli, temporaryFile } from "../cli/run.js";
import { callsOf, eventually, openStage, queueFor, range } from "../worker/stage.js";
import { hold } from "../worker/switchboard.js";

const MIB = 1024 * 1024;

describe("large payloads", () => {
  const large = "x".repeat(MIB - 100);

  test("are bounded by their bytes in flight, and small ones pass them", async (context) => {
    const stage = await openStage(context);
    const lines = await queueFor(stage, ["a", "b", "c", "d", "e", "f"], 12, hold, large);
    await stage.startWorker();
    await stage.board.until(() => callsOf(lines) >= 12);
    // Until a few rounds in a row have started no more.
    for (let seen = 0, quiet = 0; quiet < 5; seen = callsOf(lines)) {
      await stage.roundTrip();
      quiet = callsOf(lines) === seen ? quiet + 1 : 0;
    }
    expect(callsOf(lines)).toBeLessThanOrEqual(33);

    for (const line of lines) line.release();
    await stage.settled();
    expect(lines.map((line) => line.calls.length)).toEqual(Array(6).fill(12));
    for (const { request } of lines.flatMap((line) => line.calls))
      expect(request.body.length).toBeGreaterThan(large.length);
  });

  test.for([
    { whose: "another app's", app: "other" },
    { whose: "the same app's", app: "acme" },
  ])("that hang leave room for those of $whose endpoint", async ({ app }, context) => {
    const stage = await openStage(context);
    const hanging = await stage.endpoint({ concurrency: 100, policy: hold });
    const healthy = await stage.endpoint({ app });
    await hanging.send(range(36), large);
    await stage.startWorker();
    await hanging.arrived(4);
    for (const _ of range(5)) await stage.roundTrip();

    await healthy.send(range(5), large);
    await eventually(() => expect(healthy.calls).toHaveLength(5), 20_000);
    expect(hanging.open.size).toBe(hanging.calls.length);
  });
});

test("the command sends, shows and lists large payloads in a small heap", async () => {
  const { posthorn, run, json } = await openCli();
  const capped = { env: { NODE_OPTIONS: "--max-old-space-size=128" } };
  const tall = `[${"\n".repeat(8_000_000)}1]`;
  const flags = ["--file", await temporaryFile(tall), "--max-payload-bytes", "9000000"];
  const sent = await json(["send", "acme", "a.b", ...flags], capped);
  expect((await posthorn.messages.get("acme", sent.id)).rawPayload === tall).toBe(true);

  const rawPayload = `${"[".repeat(19)}${"1,".repeat(500_000)}1${"]".repeat(19)}`;
  const many = Array.from({ length: 50 }, () => ({ app: "acme", eventType: "a.b", rawPayload }));
  const [first] = await posthorn.messages.sendMany(many);
  expect((await run(["message", "get", "acme", first?.id ?? ""], capped)).stdout).toContain(
    "That is the start of 1,000,039 bytes. --payload prints them all.",
  );
  const listed = await run(["message", "list", "acme", "--with-payload", "--json"], capped);
  expect([listed.code, listed.stdout.split('"rawPayload":').length - 1]).toEqual([0, 50]);
});
