// These take the test's own context, unlike the helpers in test/support/, so that tests can run concurrently.
import pg from "pg";
import { expect, type TestContext, vi } from "vitest";
import { qualify } from "../../src/database/database.js";
import { createPosthorn, type EndpointInput, type Posthorn, type PosthornOptions } from "../../src/index.js";
import type { ScheduleDefinition } from "../../src/retry/schedule.js";
import { databaseUrl, uniqueSchema } from "../support/database.js";
import { LOOPBACK, openHarness } from "../support/fixtures.js";
import { borrowSchema } from "../support/spare-schemas.js";
import { type Policy, startSwitchboard } from "./switchboard.js";
import { WorkerProcess, type WorkerSettings } from "./worker-process.js";

export const range = (count: number, from = 0) => Array.from({ length: count }, (_, index) => from + index);
export const ascending = (numbers: number[]) => numbers.toSorted((a, b) => a - b);

/** For what only the database can tell. The time limit is a bound for a hung test, not a speed check. */
export function eventually<Value>(check: () => Value | Promise<Value>, timeout = 50_000) {
  return vi.waitFor(check, { timeout, interval: 25 });
}

/** Stores a schedule, and returns its name for an endpoint. */
export async function addSchedule(posthorn: Posthorn, schedule: ScheduleDefinition) {
  await posthorn.profiles.add({
    name: schedule.name,
    signatures: [{ header: "Signature", algorithm: "hmac-sha256", content: "{body}", encoding: "hex" }],
    schedule,
  });
  return schedule.name;
}

async function furnish({ onTestFinished }: TestContext, posthorn: Posthorn, schema: string, database: string) {
  const board = await startSwitchboard();
  const pool = new pg.Pool({ connectionString: database, max: 2 }).on("error", () => {});
  onTestFinished(async () => {
    await board.close();
    await pool.end();
  });
  const sql = async (text: string, values: unknown[] = []) => (await pool.query(qualify(text, schema), values)).rows;
  /** A connection of its own, for a transaction. */
  async function connect() {
    const client = new pg.Client(database).on("error", () => {});
    await client.connect();
    onTestFinished(() => client.end());
    return { query: (text: string, values: unknown[] = []) => client.query(qualify(text, schema), values) };
  }

  // Under this schedule a held call outlasts the test, so nothing that a test waits for can be owed to a time-out.
  const patient = await addSchedule(posthorn, { name: "patient", delays: ["5s", "5m", "1h"], timeout: "2m" });
  const apps = new Set<string>();
  let count = 0;

  /** An endpoint with a line and an event type of its own. Its app is created if need be. */
  async function endpoint(input: Partial<EndpointInput> & { app?: string; policy?: Policy } = {}) {
    const { app = "acme", policy, ...settings } = input;
    if (!apps.has(app)) await posthorn.apps.create({ uid: app, name: app });
    apps.add(app);
    const line = board.line(policy);
    const eventType = `line.${count++}`;
    const { id, secret } = await posthorn.endpoints.create(app, {
      url: line.url,
      eventTypes: [eventType],
      schedule: patient,
      ...settings,
    });
    const draft = (n: number, padding = "") => ({ app, eventType, payload: { n, padding } });
    return Object.assign(line, {
      app,
      id,
      secret,
      draft,
      send: async (numbers: number[], padding = "") =>
        (await posthorn.messages.sendMany(numbers.map((n) => draft(n, padding)))).map((message) => message.id),
      arrived: (calls: number) => board.until(() => line.calls.length >= calls),
      read: () => posthorn.endpoints.get(app, id),
      /** Oldest first, like the attempts. */
      deliveries: async () =>
        (await posthorn.deliveries.list(app, { endpoint: id, order: "ascending", limit: 1000 })).data,
      attempts: async () => (await posthorn.attempts.list(app, { endpoint: id, order: "ascending", limit: 1000 })).data,
    });
  }

  /** Resolves once no delivery is pending and no resend waits. */
  const settled = () => eventually(async () => expect(await sql("select from posthorn.queue limit 1")).toEqual([]));
  return { posthorn, schema, board, sql, connect, endpoint, settled };
}

/** A Posthorn on the real clock, in an empty schema, with a receiver and as many worker processes as the test starts. */
export async function openStage(context: TestContext, options: Partial<PosthornOptions> & { database?: string } = {}) {
  const { database = databaseUrl() } = options;
  const schema = options.database ? uniqueSchema() : (await borrowSchema(context.onTestFinished)).schema;
  const settings = { ...LOOPBACK, ...options, database, schema };
  const posthorn = await createPosthorn(settings);
  context.onTestFinished(() => posthorn.close());
  await posthorn.migrate();
  const stage = await furnish(context, posthorn, schema, database);
  let started = 0;

  async function startWorker({ database, ...rest }: Partial<WorkerSettings> & { database?: string } = {}) {
    const worker = new WorkerProcess({
      name: `worker-${started++}`,
      options: { ...settings, ...(database && { database }) },
      ...rest,
    });
    context.onTestFinished(() => worker.kill());
    await worker.logged("ready");
    return worker;
  }

  const startWorkers = (count: number, each: Parameters<typeof startWorker>[0] = {}) =>
    Promise.all(range(count).map(() => startWorker(each)));

  /** Sends a message for an app of its own, and waits until it is recorded: a worker has then been round again. */
  let probe: ReturnType<typeof stage.endpoint> | undefined;
  async function roundTrip() {
    probe ??= stage.endpoint({ app: "probe" });
    const [message] = await (await probe).send([0]);
    await eventually(async () =>
      expect((await posthorn.deliveries.list("probe", { message })).data).toMatchObject([{ status: "delivered" }]),
    );
  }
  return { ...stage, settings, startWorker, startWorkers, roundTrip };
}

/** The same furniture on the test kit's virtual clock. */
export async function openVirtualStage(context: TestContext, database?: string | pg.Pool) {
  const harness = await openHarness({ database }, context.onTestFinished);
  const start = harness.now().getTime();
  const stage = await furnish(context, harness.posthorn, harness.schema, databaseUrl());
  /** When each attempt was made, in milliseconds from the start. */
  const times = async (endpoint: StageEndpoint) => (await endpoint.attempts()).map(({ at }) => at.getTime() - start);
  return { ...stage, harness, start, times };
}

/** One endpoint for each name in `apps`, each with a backlog. */
export async function queueFor(stage: Stage, apps: string[], count: number, policy?: Policy, padding = "") {
  const lines: StageEndpoint[] = [];
  for (const app of apps) lines.push(await stage.endpoint({ app, policy }));
  for (const line of lines) await line.send(range(count), padding);
  return lines;
}

export const callsOf = (lines: StageEndpoint[]) => lines.reduce((sum, line) => sum + line.calls.length, 0);

export type Stage = Awaited<ReturnType<typeof openStage>>;
export type StageEndpoint = Awaited<ReturnType<Stage["endpoint"]>>;
