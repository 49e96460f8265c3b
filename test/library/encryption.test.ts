import { inspect } from "node:util";
import { expect, test } from "vitest";
import { createPosthorn } from "../../src/index.js";
import { selfSigned } from "../support/certificates.js";
import { databaseUrl } from "../support/database.js";
import { openPosthorn, openReceiver, openScene, refusal, runSql } from "../support/fixtures.js";
import { attemptsOf, basic, captureLog, dumpSchema, newKey, withUserinfo } from "./helpers.js";

const EVENT = { eventType: "e", payload: {} };
const SECRETS = /whsec_|hunter2|PRIVATE KEY/;
const WAIT = { timeout: "30s" };

/** An endpoint with every kind of credential, and a waiting message with one of its own. */
async function openFilled(options = {}) {
  const { posthorn, schema } = await openPosthorn(options);
  const receiver = await openReceiver();
  await posthorn.apps.create({ uid: "acme" });
  const endpoint = await posthorn.endpoints.create("acme", {
    url: withUserinfo(receiver.url, "u:hunter2-url"),
    headers: { "X-Token": "hunter2-header" },
    clientCertificate: selfSigned(),
  });
  receiver.setSecret(endpoint.secret);
  await posthorn.endpoints.rotateSecret("acme", endpoint.id);
  const ownUrl = withUserinfo(receiver.url, "u:hunter2-message");
  await posthorn.messages.send("acme", { ...EVENT, url: ownUrl });
  const join = async (keys) => (await openPosthorn({ schema, ...keys })).posthorn;
  return { posthorn, schema, receiver, endpoint, ownUrl, join };
}

const ARRIVED = { verified: true, headers: { "x-token": "hunter2-header", authorization: basic("u:hunter2-message") } };

test("with a key, no credential is readable in the database, and all still reach the receiver", async () => {
  const { posthorn, schema, receiver } = await openFilled({ encryptionKey: newKey() });
  expect(await dumpSchema(schema)).not.toMatch(SECRETS);
  await posthorn.startWorker();
  expect(await receiver.waitFor(1, WAIT)).toMatchObject([ARRIVED]);
});

test("a missing or wrong key stops the start, and uses no attempt", async () => {
  const { posthorn, schema } = await openFilled({ encryptionKey: newKey() });
  for (const [encryptionKey, code] of [
    [undefined, "encryption_key_missing"],
    [newKey(), "encryption_key_wrong"],
  ]) {
    const error = await refusal(createPosthorn({ database: databaseUrl(), schema, encryptionKey }));
    expect(error).toMatchObject({ code, field: "encryptionKey" });
  }
  expect(await attemptsOf(posthorn)).toEqual([]);
});

test("setting a key encrypts what is there; a running worker without it stops sending, and loses nothing", async () => {
  const { lines, logger } = captureLog("error");
  const { posthorn, schema, receiver, endpoint, ownUrl, join } = await openFilled({ logger });
  expect(await dumpSchema(schema)).toMatch(/hunter2-message/);
  await posthorn.startWorker();
  await expect.poll(() => attemptsOf(posthorn), { timeout: 30_000 }).toHaveLength(1);

  const keyed = await join({ encryptionKey: newKey() });
  expect(await dumpSchema(schema)).not.toMatch(SECRETS);
  await keyed.messages.send("acme", { ...EVENT, url: ownUrl });
  await expect.poll(() => JSON.stringify(lines), { timeout: 30_000 }).toContain("no encryption key was given");
  for (const call of [() => posthorn.endpoints.create("acme", { url: ownUrl }), () => posthorn.startWorker()]) {
    expect((await refusal(call())).code).toBe("encryption_key_missing");
  }
  expect((await posthorn.doctor()).at(-1)).toMatchObject({ name: "key", status: "error" });

  await keyed.startWorker();
  expect(await receiver.waitFor(2, WAIT)).toMatchObject([ARRIVED, ARRIVED]);
  expect(await attemptsOf(keyed, { endpoint: endpoint.id, succeeded: false })).toEqual([]);
});

test("the key is changed under a running worker, after which only the new one opens the database", async () => {
  const [before, after] = [newKey(), newKey()];
  const { schema, receiver, ownUrl, join } = await openFilled({ encryptionKey: before });
  const both = { encryptionKey: after, previousEncryptionKey: before };
  const [running, admin] = [await join(both), await join(both)];
  const worker = await running.startWorker();
  await receiver.waitFor(1, WAIT);
  expect(await admin.doctor()).toContainEqual(expect.objectContaining({ name: "key", status: "warning" }));

  const sends = Array.from({ length: 20 }, () => running.messages.send("acme", { ...EVENT, url: ownUrl }));
  expect(await admin.encryption.apply()).toEqual({ encrypted: true, endpoints: 1 });
  await Promise.all([...sends, running.messages.send("acme", { ...EVENT, url: ownUrl })]);
  expect(await receiver.waitFor(22, WAIT)).toMatchObject(Array(22).fill(ARRIVED));
  await worker.stop();

  const stale = createPosthorn({ database: databaseUrl(), schema, encryptionKey: before });
  expect((await refusal(stale)).code).toBe("encryption_key_wrong");
});

test("a process that started before the change seals with the new key", async () => {
  const [before, after] = [newKey(), newKey()];
  const { receiver, endpoint, ownUrl, join } = await openFilled({ encryptionKey: before });
  const both = { encryptionKey: after, previousEncryptionKey: before };
  const early = await join(both);
  await (await join(both)).encryption.apply();
  await early.messages.send("acme", { ...EVENT, url: ownUrl });
  await early.endpoints.update("acme", endpoint.id, { description: "new" });

  await (await join({ encryptionKey: after })).startWorker();
  expect(await receiver.waitFor(2, WAIT)).toMatchObject([ARRIVED, ARRIVED]);
});

test("with only the previous key, applying decrypts", async () => {
  const key = newKey();
  const { receiver, join } = await openFilled({ encryptionKey: key });
  expect((await (await join({ previousEncryptionKey: key })).encryption.apply()).encrypted).toBe(false);
  await (await join({})).startWorker();
  expect(await receiver.waitFor(1, WAIT)).toMatchObject([ARRIVED]);
});

test("a damaged secret is named as that, and its endpoint can still be deleted", async () => {
  const { posthorn, schema, endpoint } = await openFilled({ encryptionKey: newKey() });
  await runSql(`update "${schema}".endpoints set credentials = left(credentials, -8)`);
  expect((await refusal(posthorn.endpoints.getSecret("acme", endpoint.id))).message).toContain("damaged");
  await posthorn.endpoints.delete("acme", endpoint.id);
  expect((await posthorn.endpoints.list("acme")).data).toEqual([]);
});

test("no credential shows in results, logs or errors, or when Posthorn's own objects are printed", async () => {
  const { lines, logger } = captureLog();
  const encryptionKey = newKey();
  const { harness, posthorn, receiver, endpoint, send } = await openScene({
    harness: { logger, encryptionKey },
    receiver: { respond: [500, "reset", 200] },
  });
  const { apps, endpoints, messages, deliveries, attempts } = posthorn;
  const url = withUserinfo(receiver.url, "u:hunter2");
  const update = (changes) => endpoints.update("acme", endpoint.id, changes);
  await endpoints.create("@operator", { url: receiver.url });
  const shown = [
    await update({ url, headers: { Authorization: "hunter2" }, clientCertificate: selfSigned() }),
    await messages.send("acme", { ...EVENT, url: withUserinfo(receiver.url, "hunter2") }),
    await send(),
    await harness.advance("1h"),
    await endpoints.test("acme", endpoint.id),
    await endpoints.getHeaders("acme", endpoint.id),
    await Promise.all([endpoints, messages, deliveries, attempts].map((noun) => noun.list("acme"))),
    await Promise.all([apps.list(), posthorn.status(), posthorn.doctor(), messages.poll("@operator")]),
    await refusal(update({ url: "https://u:hunter2@bad host/" })),
    await refusal(update({ url: "https://u:hunter2/x@host/" })),
    await refusal(update({ secret: "whsec_hunter2!" })),
    await refusal(update({ headers: { "X-Key": "hunter2\nx" } })),
    await refusal(update({ headers: { "X-Key: hunter2": "" } })),
    await refusal(update({ clientCertificate: { cert: "hunter2", key: selfSigned().key } })),
    await refusal(createPosthorn({ database: databaseUrl(), encryptionKey: "hunter2" })),
    await refusal(createPosthorn({ database: databaseUrl(), proxy: "http://u:hunter2@host/path" })),
  ];
  await runSql(`alter table "${harness.schema}".endpoints add check (description <> 'no')`);
  shown.push(await refusal(update({ description: "no" })), lines, harness);

  expect(lines.filter(({ msg }) => msg === "attempt failed").length).toBeGreaterThan(0);
  const text = inspect(shown, { depth: null, showHidden: true, maxArrayLength: null });
  for (const secret of ["hunter2", "PRIVATE KEY", endpoint.secret, encryptionKey, databaseUrl()]) {
    expect(text).not.toContain(secret);
  }
});
