import { expect, type TestContext } from "vitest";
import type { ReceiverStep } from "../../src/testing/receiver-script.js";
import { startReceiver } from "../../src/testing/start-receiver.js";
import { referenceVerify } from "../support/reference-verifiers.js";
import { addSchedule, eventually, openStage, range, type Stage } from "../worker/stage.js";
import { type FaultKind, startFleet } from "./fleet.js";
import { openOwnPostgres } from "./own-postgres.js";
import { deliveryKey, type Evidence, type RecordedDelivery, type Request } from "./reconcile.js";
import { draw, shuffled } from "./seeded.js";
import { type Customer, openSender, payloadOf } from "./sender.js";

export interface Plan {
  seed: number;
  /** The messages are sent in as many rounds as there are entries, each with its fault if it names one. */
  rounds: (FaultKind | undefined)[];
  messages: number;
  apps: number;
  /** Runs before the workers start. */
  sabotage?: (stage: Stage) => Promise<void>;
}

const DELAYS = ["100ms", "200ms", "400ms"];
const CHUNK = 25;
const SENDERS = 2;

/** Checks and notes each request, and answers as the seed says: mostly 200, or it fails, stalls or resets. */
async function startReceivers({ onTestFinished }: TestContext, seed: number) {
  const endpoints = new Map<string, { id: string; secret: string }>();
  const requests: Request[] = [];
  const tries = new Map<string, number>();
  const state = { mended: false, onRequest: (_: Request) => {} };

  function choose(n: number, path: string): ReceiverStep {
    const count = tries.get(n + path) ?? 0;
    tries.set(n + path, count + 1);
    const luck = state.mended ? 1 : draw(seed, "answer", n, path, count);
    // One message in 200 fails its whole ladder.
    if (!state.mended && n % 200 === 7) return 500;
    if (luck < 0.002) return "hang";
    if (luck < 0.012) return "reset";
    return luck < 0.04 ? 503 : { status: 200, delay: Math.floor(luck * 1000) % 20 };
  }

  const receiver = await startReceiver({
    keep: 0,
    respond({ path, headers, body, text, event }) {
      const { id, secret } = endpoints.get(path) as { id: string; secret: string };
      const { n } = event as { n: number };
      const step = choose(n, path);
      const request = {
        n,
        messageId: headers["webhook-id"] as string,
        endpointId: id,
        worker: headers["test-worker"] as string,
        startedAt: Number(headers["test-started-at"]),
        verified: passes(() => referenceVerify("standard", { secret, headers, body })),
        intact: n >= 0 && text === payloadOf(n),
        taken: typeof step === "object",
      };
      requests.push(request);
      state.onRequest(request);
      return step;
    },
  });
  onTestFinished(() => receiver.close());
  return { url: receiver.url, endpoints, requests, state };
}

function passes(check: () => unknown) {
  try {
    check();
    return true;
  } catch {
    return false;
  }
}

/** Every fifth app has two endpoints. Some endpoints are ordered, and some have a rate limit. */
async function addCustomers({ posthorn }: Stage, receivers: Awaited<ReturnType<typeof startReceivers>>, count: number) {
  const schedule = await addSchedule(posthorn, { name: "run", delays: DELAYS, timeout: "2s" });
  const customers: Customer[] = [];
  for (const index of range(count)) {
    const { id: app } = await posthorn.apps.create({ name: `${index}` });
    const endpointIds = [];
    for (const path of range(index % 5 === 0 ? 2 : 1).map((each) => `/${index}/${each}`)) {
      const limits = { ordered: index % 10 === 1, rateLimit: index % 10 === 2 ? 100 : null };
      const endpoint = await posthorn.endpoints.create(app, { url: receivers.url + path, schedule, ...limits });
      receivers.endpoints.set(path, endpoint);
      endpointIds.push(endpoint.id);
    }
    customers.push({ app, endpointIds });
  }
  return customers;
}

async function readDatabase({ sql }: Stage) {
  const rows = await sql(`
    select d.message_id as "messageId", e.id as "endpointId", d.status, coalesce(a.attempts, '[]') as attempts
    from posthorn.deliveries d join posthorn.endpoints e on e.key = d.endpoint_key
    left join (
      select message_id, endpoint_key, json_agg(json_build_object(
        'at', posthorn.to_ms(at), 'succeeded', succeeded, 'timedOut', error_code is not distinct from 'timeout',
        'recordedAt', posthorn.to_ms(recorded_at))) as attempts
      from posthorn.attempts group by 1, 2) a using (message_id, endpoint_key)`);
  const stored = await sql("select (convert_from(payload, 'UTF8')::json ->> 'n')::int as n from posthorn.messages");
  return {
    deliveries: new Map<string, RecordedDelivery>(rows.map((row) => [deliveryKey(row), row])),
    stored: stored.map(({ n }) => n),
    queued: (await sql("select from posthorn.queue")).length,
  };
}

/** Sends under faults on a Postgres of its own, lets the work end, and gathers what each party knows. */
export async function runFaults(context: TestContext, { seed, rounds, messages, apps, sabotage }: Plan) {
  const postgres = await openOwnPostgres(context, { durable: true });
  const senderLink = await postgres.link();
  const stage = await openStage(context, { database: senderLink.url });
  await stage.sql("alter table posthorn.attempts add column recorded_at timestamptz default clock_timestamp()");
  await sabotage?.(stage);
  const receivers = await startReceivers(context, seed);
  const customers = await addCustomers(stage, receivers, apps);
  const fleet = await startFleet(stage, postgres, senderLink);
  const sender = openSender(context, stage, seed);

  /** The victim is the next worker to have a request at a receiver, so every fault finds work under way. */
  function strike(kind: FaultKind) {
    return new Promise<void>((resolve) => {
      receivers.state.onRequest = ({ worker, taken }) => {
        if (!taken || !fleet.canStrike(kind, worker)) return;
        receivers.state.onRequest = () => {};
        resolve(fleet.strike(kind, worker));
      };
    });
  }

  const perRound = messages / rounds.length;
  for (const [round, kind] of rounds.entries()) {
    // A part of the apps in each round, so that those whose lanes a dead worker holds do not idle the others.
    const active = shuffled(customers, seed, `apps ${round}`).slice(0, Math.ceil(apps / 3));
    const customerOf = (n: number) => active[Math.floor(draw(seed, "app", n) * active.length)] as Customer;
    const chunks = range(perRound / CHUNK).map((index) => range(CHUNK, round * perRound + index * CHUNK));
    const moment = Math.floor(chunks.length * (0.3 + 0.4 * draw(seed, "moment", round)));
    let struck: Promise<void> | undefined;
    const send = async () => {
      for (let chunk = chunks.shift(); chunk; chunk = chunks.shift()) {
        if (kind && chunks.length === moment) struck = strike(kind);
        await sender.send(chunk, customerOf);
      }
    };
    await Promise.all(range(SENDERS).map(send));
    await struck;
  }
  await fleet.healed();

  /** Waits for an empty queue while requests still come. If they have ceased, what is left is stuck. */
  async function gather(): Promise<Evidence> {
    for (let seen = -1; seen < receivers.requests.length; ) {
      seen = receivers.requests.length;
      const empty = eventually(
        async () => expect(await stage.sql("select from posthorn.queue limit 1")).toEqual([]),
        40_000,
      );
      if (
        await empty.then(
          () => true,
          () => false,
        )
      )
        break;
    }
    const { accepted, rolledBack } = sender;
    const database = await readDatabase(stage);
    return {
      accepted,
      rolledBack,
      faults: fleet.faults,
      ladder: DELAYS.length + 1,
      ...database,
      requests: [...receivers.requests],
    };
  }

  /** Mends the receivers and recovers every endpoint. Gives the number of deliveries queued. */
  async function recover() {
    receivers.state.mended = true;
    let queued = 0;
    for (const { app, endpointIds } of customers) {
      for (const id of endpointIds) queued += (await stage.posthorn.deliveries.recover(app, id)).queued;
    }
    return queued;
  }

  return { gather, recover, stopWorkers: fleet.stop, senderCounts: sender.counts };
}
