import { describe, expect, test } from "vitest";
import { range, type Stage } from "../worker/stage.js";
import { FAULT_KINDS } from "./fleet.js";
import { type Evidence, type Request, reconcile } from "./reconcile.js";
import { runFaults } from "./run-faults.js";
import { shuffled } from "./seeded.js";

const long = process.env.MODE === "long";
const seed = Number(process.env.POSTHORN_FAULT_SEED ?? 1);
const size = long ? { messages: 100_000, apps: 200, cycles: 8 } : { messages: 3000, apps: 60, cycles: 1 };

function tally(words: (string | undefined)[]) {
  const counts: Record<string, number> = {};
  for (const word of words) counts[`${word}`] = (counts[`${word}`] ?? 0) + 1;
  return counts;
}

const statuses = ({ deliveries }: Evidence) => tally([...deliveries.values()].map(({ status }) => status));

/** The requirements that the evidence breaks, each with its first few cases. */
function broken(evidence: Evidence) {
  const entries = Object.entries(reconcile(evidence).violations).filter(([, cases]) => cases.length > 0);
  return Object.fromEntries(entries.map(([name, cases]) => [name, cases.slice(0, 5)]));
}

/** Replaces the function that settles successes, in the run's own schema, by one that first edits each result `r`. */
function breakSettle(edit: string) {
  return async ({ sql }: Stage) => {
    await sql("alter function posthorn.settle_successes rename to true_settle_successes");
    await sql(`create function posthorn.settle_successes(p_results posthorn.result[]) returns void language plpgsql as $$
      declare
        r posthorn.result;
      begin
        for i in 1..cardinality(p_results) loop
          r := p_results[i];
          ${edit}
          p_results[i] := r;
        end loop;
        perform posthorn.true_settle_successes(p_results);
      end $$`);
  };
}

describe.concurrent("the fault run", () => {
  test(`loses none of ${size.messages} messages with the seed ${seed}`, {
    timeout: long ? 1_800_000 : 180_000,
  }, async (context) => {
    const startedAt = performance.now();
    const rounds = range(size.cycles).flatMap((cycle) => shuffled(FAULT_KINDS, seed, `faults ${cycle}`));
    const run = await runFaults(context, { seed, rounds, ...size });
    const evidence = await run.gather();
    expect(broken(evidence)).toEqual({});
    expect(evidence.accepted.size).toBe(size.messages);
    expect(evidence.stored).toHaveLength(size.messages);
    expect(evidence.faults.map(({ kind }) => kind)).toEqual(rounds);
    expect(evidence.rolledBack.size).toBeGreaterThan(0);

    // What failed did so in plain sight, and can be recovered.
    const before = statuses(evidence);
    expect(await run.recover()).toBe(before.failed);
    await run.gather();
    expect(await run.stopWorkers()).toEqual([0, 0, 0]);
    const final = await run.gather();
    const { deliveries, repeats } = reconcile(final);
    expect(broken(final)).toEqual({});
    expect(statuses(final)).toEqual({ delivered: deliveries });
    // A killed worker's request is always repeated, so a run that saw none was blind.
    expect(repeats).toContain("kill");

    if (!long) return;
    const report = {
      seed,
      seconds: Math.round((performance.now() - startedAt) / 1000),
      faults: tally(rounds),
      accepted: final.accepted.size,
      rolledBack: final.rolledBack.size,
      sender: run.senderCounts,
      deliveries,
      beforeRecovery: before,
      requests: final.requests.length,
      refusedByReceivers: final.requests.filter(({ taken }) => !taken).length,
      repeats: tally(repeats),
    };
    process.stdout.write(`${JSON.stringify(report, null, 2)}\n`);
  });

  const calm = { seed, rounds: [undefined], messages: 200, apps: 6 };

  test("fails if the settle step takes a failure for a success", async (context) => {
    const run = await runFaults(context, { ...calm, sabotage: breakSettle("r.failed := null;") });
    const evidence = await run.gather();
    expect(Object.keys(broken(evidence))).toEqual(["lost"]);

    // The other requirements, each broken in a copy of the evidence.
    const [request] = evidence.requests as [Request];
    const withRequest = (changes: Partial<Request>) =>
      Object.keys(broken({ ...evidence, requests: [{ ...request, ...changes }, ...evidence.requests.slice(1)] }));
    expect(withRequest({ verified: false })).toContain("badSignature");
    expect(withRequest({ intact: false })).toContain("alteredPayload");
    expect(withRequest({ messageId: "msg_unknown" })).toContain("unaccounted");
    expect(broken({ ...evidence, rolledBack: new Set([request.n]) })).toHaveProperty("rolledBack");
    expect(broken({ ...evidence, queued: 1 })).toHaveProperty("stuck");
  });

  test("fails if the settle step forgets one success, whatever befalls other workers", async (context) => {
    const sabotage = async (stage: Stage) => {
      await stage.sql("create sequence posthorn.successes");
      await breakSettle(
        "if r.failed is null then if nextval('posthorn.successes') = 50 then r.failed := true; end if; end if;",
      )(stage);
    };
    const evidence = await (await runFaults(context, { ...calm, sabotage })).gather();
    evidence.faults.push({ kind: "pause", worker: "another", start: 0, end: Infinity });
    expect(broken(evidence)).toEqual({ repeatedWithoutFault: [expect.any(String)] });
  });
});
