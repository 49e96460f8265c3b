import { setTimeout as sleep } from "node:timers/promises";
import type { Stage } from "../worker/stage.js";
import type { WorkerProcess } from "../worker/worker-process.js";
import type { Link } from "./link.js";
import type { openOwnPostgres } from "./own-postgres.js";
import type { Fault } from "./reconcile.js";

export const FAULT_KINDS = ["kill", "pause", "crash", "cut", "silence"] as const;
export type FaultKind = (typeof FAULT_KINDS)[number];

/** Longer than a lease and the heartbeat that notices its end. */
const PAST_THE_LEASE_MS = 13_000;

interface Member {
  process: WorkerProcess;
  link: Link;
  struck: boolean;
}

/** Three workers, each on a link of its own to Postgres, and the harm that can be done to them. */
export async function startFleet(
  stage: Stage,
  postgres: Awaited<ReturnType<typeof openOwnPostgres>>,
  senderLink: Link,
) {
  const members: Member[] = await Promise.all(
    [0, 1, 2].map(async () => {
      const link = await postgres.link();
      return { link, process: await stage.startWorker({ database: link.url }), struck: false };
    }),
  );
  const faults: Fault[] = [];
  const healing: Promise<void>[] = [];

  // The sleeps are the faults' lengths. Each resolves when its fault is over.
  const harm: Record<FaultKind, (member: Member, fault: Fault) => Promise<void>> = {
    async kill(member, fault) {
      await member.process.kill();
      fault.end = Date.now();
      member.process = await stage.startWorker({ database: member.link.url });
    },
    async pause({ process }) {
      process.pause();
      await sleep(PAST_THE_LEASE_MS);
      process.resume();
    },
    async crash() {
      await postgres.crash();
      await postgres.start();
    },
    async cut({ link }) {
      link.cut();
      senderLink.cut();
    },
    async silence({ link }) {
      link.silence();
      await sleep(PAST_THE_LEASE_MS);
      link.admit();
      link.cut();
    },
  };

  const find = (name: string | undefined) => members.find(({ process, struck }) => process.name === name && !struck);
  return {
    faults,
    /** One worker is always left to carry on. */
    canStrike: (kind: FaultKind, name: string | undefined) =>
      find(name) !== undefined &&
      (members.filter(({ struck }) => struck).length < 2 || (kind !== "pause" && kind !== "silence")),
    /** Resolves when the next fault may come, which is before the end of a long one. */
    async strike(kind: FaultKind, name: string | undefined) {
      const member = find(name) as Member;
      const fault = { kind, worker: kind === "crash" ? undefined : name, start: Date.now(), end: Infinity };
      faults.push(fault);
      member.struck = true;
      const over = harm[kind](member, fault).then(() => {
        fault.end = Math.min(fault.end, Date.now());
        member.struck = false;
      });
      healing.push(over);
      if (kind === "kill" || kind === "crash") await over;
    },
    healed: () => Promise.all(healing),
    /** Gives their exit codes. */
    stop: () => Promise.all(members.map(({ process }) => (process.alive ? process.stop() : "ended by itself"))),
  };
}
