import { randomBytes } from "node:crypto";
import { setImmediate as realSetImmediate } from "node:timers";
import type { Context } from "../context.js";
import { freezeClock, readClock } from "../database/clock.js";
import { dropSchema } from "../database/migrations.js";
import { runMaintenance } from "../maintenance/maintenance.js";
import { openContext } from "../open-context.js";
import { optionsSchema, type PosthornOptions } from "../options.js";
import { Posthorn, type PosthornFor } from "../posthorn.js";
import { followOutages } from "../resources/recovery/follow-outages.js";
import { advanceAnyRecovery } from "../resources/recovery/run-recovery.js";
import { parseInput } from "../support/input/parse-input.js";
import { type Duration, durationSchema } from "../support/input/time.js";
import { createTransport, type Transport } from "../transport/create-transport.js";
import { drain } from "../worker/drain.js";
import { deliverOnce, type ProbeOptions, type ProbeResult } from "./deliver-once.js";

const LOOPBACK = ["127.0.0.0/8", "::1/128"];
const NO_JITTER = (): number => 0.5;

export interface HarnessOptions<Events = unknown>
  extends Omit<PosthornOptions<Events>, "database" | "schema" | "allowHttp"> {
  /** The Postgres to use. By default, a throwaway embedded Postgres is started. */
  database?: PosthornOptions["database"] | undefined;
}

export interface Harness<Instance extends Posthorn = Posthorn> {
  /**
   * A migrated Posthorn in its own schema. Loopback addresses and http:// are allowed, and retry
   * schedules have no jitter.
   */
  readonly posthorn: Instance;
  /** The name of that schema. */
  readonly schema: string;
  /** The virtual clock, which stands still until advanced. */
  now(): Date;
  /** Attempts every delivery that is due now, and resolves once the results are recorded. */
  drain(): Promise<void>;
  /** Moves the clock, stopping at each due time on the way to attempt what is due. Retention runs at the end. */
  advance(duration: Duration): Promise<void>;
  /**
   * Sends one event straight to a receiver under test, with a fault if asked, and returns the
   * response.
   */
  deliver(options: ProbeOptions): Promise<ProbeResult>;
  /** Drops the schema, and stops the database if it started one. */
  close(): Promise<void>;
}

const harnessSchema = optionsSchema.omit({ schema: true, allowHttp: true }).partial({ database: true });

/** The real worker code on a virtual clock. Signature timestamps follow the wall clock, so real verifiers accept them. */
export async function startHarness<Events = unknown>(
  options: HarnessOptions<Events> = {},
): Promise<Harness<PosthornFor<Events>>> {
  const { database: given } = parseInput(harnessSchema, options, "options");
  const embedded = given ? undefined : await startEmbedded();
  const database = given ?? embedded?.url ?? "";
  const schema = `posthorn_test_${randomBytes(8).toString("hex")}`;
  try {
    return await startHarnessIn(
      { ...options, database, schema },
      embedded?.close ?? (() => dropSchema(database, schema)),
    );
  } catch (error) {
    await embedded?.close();
    throw error;
  }
}

/** @internal A harness in a given schema. Its `close` ends with `cleanUp`. */
export async function startHarnessIn<Events>(
  options: PosthornOptions<Events>,
  cleanUp: () => Promise<void>,
): Promise<Harness<PosthornFor<Events>>> {
  const allowNetworks = [...LOOPBACK, ...parseInput(optionsSchema, options, "options").allowNetworks];
  const context = await openContext({ ...options, allowNetworks, allowHttp: true }, NO_JITTER);
  try {
    return (await harnessOn(tolerateFakeTimers(context), cleanUp)) as Harness<PosthornFor<Events>>;
  } catch (error) {
    await context.close();
    throw error;
  }
}

async function startEmbedded(): Promise<{ url: string; close(): Promise<void> }> {
  const { startThrowawayDatabase } = await import("../embedded-postgres/start-throwaway-database.js");
  return startThrowawayDatabase();
}

async function harnessOn(context: Context, cleanUp: () => Promise<void>): Promise<Harness> {
  const { database } = context;
  const posthorn = new Posthorn(context);
  await posthorn.migrate();
  let now = await readClock(database);
  await freezeClock(database, now);
  const closing = new AbortController();

  // Calls may overlap, as when a test leaves a drain running while it responds to a request. They
  // take turns.
  let last: Promise<unknown> = Promise.resolve();
  function inTurn(work: () => Promise<void>): Promise<void> {
    const turn = last.then(work);
    last = turn.catch(() => {});
    return turn;
  }

  async function runUntil(end: Date): Promise<void> {
    await maintain();
    for (;;) {
      const due = await drain(context, now, closing.signal);
      // What a worker's maintenance would do within seconds happens at this very time.
      const [outages, recovering] = await Promise.all([followOutages(database), advanceAnyRecovery(context)]);
      if (outages.reported || recovering) continue;
      if (now >= end) break;
      const next = Math.min(...[due, outages.next, end].map((time) => (time ?? end).getTime()));
      now = new Date(Math.max(next, now.getTime() + 1));
      await freezeClock(database, now);
    }
    await maintain();
  }

  async function maintain(): Promise<void> {
    while (await runMaintenance(context));
  }

  async function close(): Promise<void> {
    closing.abort();
    await context.transport.close();
    await last;
    await posthorn.close();
    await cleanUp();
  }
  let closed: Promise<void> | undefined;

  return {
    posthorn,
    schema: database.schema,
    now: () => new Date(now),
    drain: () => inTurn(() => runUntil(now)),
    advance: async (duration) => {
      const milliseconds = parseInput(durationSchema, duration, "duration");
      await inTurn(() => runUntil(new Date(now.getTime() + milliseconds)));
    },
    deliver: (probe) => deliverOnce(context, probe),
    close: () => (closed ??= close()),
  };
}

/**
 * undici waits for the global `setImmediate` before it uses a connection again. While a test runner has faked that,
 * each request gets a connection of its own.
 */
function tolerateFakeTimers(context: Context): Context {
  const usual = context.transport;
  const singleUse = createTransport(context.network);
  const transport: Transport = {
    target: usual.target,
    send: (target, request) =>
      setImmediate === realSetImmediate
        ? usual.send(target, request)
        : singleUse.send(target, { ...request, headers: [...request.headers, "connection", "close"] }),
    async close(): Promise<void> {
      await Promise.all([usual.close(), singleUse.close()]);
    },
  };
  return { ...context, transport };
}
