import { readFileSync } from "node:fs";
import * as octokit from "@octokit/webhooks-methods";
import Stripe from "stripe";
import { expect, test } from "vitest";
import { openPosthorn, openScene, refusal } from "../support/fixtures.js";
import { addEndpoint, attemptsOf, MINUTE, ROOT, withUserinfo } from "./helpers.js";

const example = (name) => JSON.parse(readFileSync(`${ROOT}/examples/profiles/${name}.json`, "utf8"));
const RULE = { header: "X-Sig", algorithm: "hmac-sha256", content: "{body}", encoding: "hex" };
const OWN = { name: "own", signatures: [RULE], schedule: { delays: ["1m", "1m"], failOn: ["4xx"] } };

async function openWith(definition, respond = 200) {
  const scene = await openScene({ receiver: { respond } });
  await scene.posthorn.profiles.add(definition);
  await scene.posthorn.endpoints.update("acme", scene.endpoint.id, { profile: definition.name });
  return scene;
}

test("Stripe's format passes the stripe package, on its own schedule and through a rotation", async () => {
  const { harness, posthorn, receiver, endpoint, send } = await openWith(example("stripe"), [500, 200]);
  const message = await send({ amount: 5 });
  await harness.advance(MINUTE - 1);
  expect(receiver.requests).toHaveLength(1);
  const rotation = await posthorn.endpoints.rotateSecret("acme", endpoint.id);
  await harness.advance(1);

  const { body, headers } = receiver.requests[1];
  for (const { secret } of [endpoint, rotation]) {
    expect(Stripe.webhooks.constructEvent(body, headers["stripe-signature"], secret)).toMatchObject({
      id: message.id,
      type: "invoice.paid",
      data: { object: { amount: 5 } },
    });
  }
});

test("GitHub's format passes Octokit, sent by a worker that was running before it was added", async () => {
  const { posthorn, schema } = await openPosthorn();
  await (await openPosthorn({ schema })).posthorn.startWorker();
  await posthorn.profiles.add(example("github"));
  await posthorn.apps.create({ uid: "acme" });
  const { receiver } = await addEndpoint(posthorn, { profile: "github", secret: "It's a secret" });
  await posthorn.messages.send("acme", { eventType: "push", payload: { ref: "größe" } });

  const [{ text, headers }] = await receiver.waitFor(1, { timeout: "30s" });
  expect(await octokit.verify("It's a secret", text, headers["x-hub-signature-256"])).toBe(true);
  expect(headers["x-github-event"]).toBe("push");
});

test("a replaced definition reaches a waiting retry, and its schedule can end a delivery at once", async () => {
  const { harness, posthorn, receiver, send } = await openWith(OWN, [500, 404]);
  await send();
  await harness.drain();
  await posthorn.profiles.add({ ...OWN, headers: { "X-Version": "2" } });
  await harness.advance("1h");
  expect(receiver.requests.map(({ headers }) => headers["x-version"])).toEqual([undefined, "2"]);
  expect((await posthorn.deliveries.list("acme")).data).toMatchObject([{ status: "failed", reason: "rejected" }]);
  expect((await posthorn.profiles.list()).filter(({ builtIn }) => !builtIn)).toMatchObject([{ name: "own" }]);
});

test("a definition is refused if its name is built in, its schedule unknown, or an endpoint could not use it", async () => {
  const { posthorn, endpoint } = await openWith(OWN);
  await posthorn.endpoints.update("acme", endpoint.id, { secret: "text!", headers: { "X-Mine": "1" } });
  const before = await posthorn.profiles.list();
  for (const [changes, code] of [
    [{ name: "svix" }, "conflict"],
    [{ schedule: { name: "standard", delays: [] } }, "conflict"],
    [{ schedule: "unknown" }, "schedule_not_found"],
    [{ secretFormat: "whsec" }, "conflict"],
    [{ headers: { "x-mine": "2" } }, "conflict"],
  ]) {
    expect((await refusal(posthorn.profiles.add({ ...OWN, ...changes }))).code).toBe(code);
  }
  expect(await posthorn.profiles.list()).toEqual(before);
  expect((await refusal(posthorn.profiles.get("standrad"))).message).toContain('Did you mean "standard"?');
});

test("a profile's Authorization header and a URL's credentials never silently replace each other", async () => {
  const signatures = [{ ...RULE, header: "Authorization" }];
  const { harness, posthorn, receiver, endpoint } = await openWith({ ...OWN, signatures });
  const url = withUserinfo(receiver.url, "u:p");
  for (const call of [
    () => posthorn.endpoints.create("acme", { url, profile: "own" }),
    () => posthorn.endpoints.update("acme", endpoint.id, { url }),
    () => harness.deliver({ url, profile: "own", secret: "s" }),
  ]) {
    expect(await refusal(call())).toMatchObject({
      code: "invalid_url",
      message: expect.stringContaining("Authorization"),
    });
  }

  await posthorn.messages.send("acme", { eventType: "e", payload: {}, url });
  await harness.drain();
  expect(await attemptsOf(posthorn)).toMatchObject([
    { errorCode: "unsendable", error: expect.stringContaining("Authorization") },
  ]);
  expect(receiver.requests).toEqual([]);

  await posthorn.profiles.add(OWN);
  await posthorn.endpoints.update("acme", endpoint.id, { url });
  expect((await refusal(posthorn.profiles.add({ ...OWN, signatures }))).code).toBe("conflict");
});
