import { expect, test } from "vitest";
import { openScene, refusal } from "../support/fixtures.js";

test("a type keeps its description, schemas and example; an update changes only what it names", async () => {
  const { eventTypes } = (await openScene()).posthorn;
  const schema = { type: "object", description: "a\0b \ud800", examples: [{ from: "schema" }] };
  const rawExample = '{"id": 9007199254740993}';
  const created = await eventTypes.create({ name: "a.b", description: "Paid", schema, rawExample });
  expect(created).toMatchObject({ description: "Paid", schema, schemas: { 1: schema }, rawExample });
  expect(await eventTypes.get("a.b")).toEqual(created);
  expect((await refusal(eventTypes.create({ name: "a.b" }))).code).toBe("conflict");

  expect(await eventTypes.update("a.b", { example: null })).toEqual({ ...created, rawExample: '{"from":"schema"}' });
  const versions = { 2: { title: "two" }, 10: { title: "ten" } };
  expect((await eventTypes.update("a.b", { schemas: versions })).schema).toEqual({ title: "ten" });
  expect(await eventTypes.update("a.b", { schema: null })).toMatchObject({ description: "Paid", schemas: null });

  await eventTypes.delete("a.b");
  for (const call of ["get", "update", "delete"]) {
    expect((await refusal(eventTypes[call]("a.b", {}))).code).toBe("event_type_not_found");
  }
});

test("lists leave out archived types and those behind another flag; an archived name can be used again", async () => {
  const { eventTypes } = (await openScene()).posthorn;
  await eventTypes.create({ name: "old", archived: true, description: "gone" });
  await eventTypes.create({ name: "beta", featureFlag: "beta" });
  await eventTypes.create({ name: "plain" });
  const names = async (filter) => (await eventTypes.list(filter)).data.map(({ name }) => name).join();
  expect(await names()).toBe("beta,plain");
  expect(await names({ includeArchived: true, featureFlags: [] })).toBe("old,plain");
  expect(await names({ featureFlags: ["beta"] })).toBe("beta,plain");
  expect(await eventTypes.create({ name: "old" })).toMatchObject({ archived: false, description: "" });
});

test("a test event carries the type's example, and messages are not checked against the catalogue", async () => {
  const { harness, posthorn, receiver, endpoint, send } = await openScene();
  await posthorn.eventTypes.create({ name: "invoice.paid", schema: { type: "object" }, example: { id: 2n ** 60n } });
  await posthorn.endpoints.test("acme", endpoint.id, { eventType: "invoice.paid" });
  await send("no object");
  await harness.drain();
  expect(receiver.requests.map(({ text }) => text)).toEqual(['{"id":1152921504606846976}', '"no object"']);
});

test("a faulty example or schema is refused under its own name", async () => {
  const { eventTypes } = (await openScene()).posthorn;
  for (const [changes, field] of [
    [{ rawExample: "" }, "rawExample"],
    [{ example: { a: Number.NaN } }, "example.a"],
    [{ schema: { a: Number.NaN } }, "schema.a"],
    [{ example: 1, rawExample: "1" }, "rawExample"],
    [{ schema: {}, schemas: {} }, "schemas"],
  ]) {
    const error = await refusal(eventTypes.create({ name: "a", ...changes }));
    expect(error).toMatchObject({ field, message: expect.stringContaining(field) });
  }
});
