// Everything opened here is closed when the test ends.
import pg from "pg";
import { expect, onTestFinished } from "vitest";
import { createPosthorn, type EndpointInput, PosthornError, type PosthornOptions } from "../../src/index.js";
import { type HarnessOptions, type ReceiverOptions, startHarness, startReceiver } from "../../src/testing/index.js";
import { startHarnessIn } from "../../src/testing/start-harness.js";
import { databaseUrl, uniqueSchema } from "./database.js";
import { borrowSchema } from "./spare-schemas.js";

export const LOOPBACK = { allowHttp: true, allowNetworks: ["127.0.0.0/8"] };

/** On a borrowed schema, unless a database is named. */
export async function openHarness(options: HarnessOptions = {}, onFinished = onTestFinished) {
  const spare = options.database ? undefined : await borrowSchema(onFinished);
  const harness = spare
    ? await startHarnessIn({ ...options, database: spare.pool, schema: spare.schema }, async () => {})
    : await startHarness(options);
  onFinished(() => harness.close());
  return harness;
}

export async function openReceiver(options: ReceiverOptions = {}) {
  const receiver = await startReceiver(options);
  onTestFinished(() => receiver.close());
  return receiver;
}

/** A harness with the app "acme", and one endpoint of it that points at a receiver. */
export async function openScene(
  options: { receiver?: ReceiverOptions; endpoint?: Partial<EndpointInput>; harness?: HarnessOptions } = {},
) {
  const harness = await openHarness(options.harness);
  const { posthorn } = harness;
  const receiver = await openReceiver({ profile: options.endpoint?.profile, ...options.receiver });
  const app = await posthorn.apps.create({ uid: "acme", name: "Acme" });
  const endpoint = await posthorn.endpoints.create("acme", { url: receiver.url, ...options.endpoint });
  receiver.setSecret(endpoint.secret);
  const send = (payload: unknown = {}) => posthorn.messages.send("acme", { eventType: "invoice.paid", payload });
  return { harness, posthorn, receiver, app, endpoint, send };
}

/** A schema's name. The schema is dropped when the test ends. */
export function reserveSchema() {
  const schema = uniqueSchema();
  onTestFinished(async () => {
    await runSql(`drop schema if exists "${schema}" cascade`);
  });
  return schema;
}

/** A migrated Posthorn on the real clock, in an empty schema unless one is named. */
export async function openPosthorn(options: Partial<PosthornOptions> = {}) {
  const schema = options.schema ?? (options.database ? reserveSchema() : (await borrowSchema()).schema);
  const posthorn = await createPosthorn({ database: databaseUrl(), ...LOOPBACK, ...options, schema });
  onTestFinished(() => posthorn.close());
  await posthorn.migrate();
  return { posthorn, schema };
}

export async function openClient() {
  const client = new pg.Client(databaseUrl());
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

export async function runSql(text: string, values: unknown[] = []) {
  const client = new pg.Client(databaseUrl());
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** The PosthornError that the promise must reject with. */
export async function refusal(promise: Promise<unknown>) {
  const error = await promise.then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(PosthornError);
  return error as PosthornError;
}
