import { randomBytes } from "node:crypto";
import type { Posthorn } from "../../posthorn.js";
import { PosthornError } from "../../posthorn-error.js";
import type { Profile } from "../../profiles/profile.js";
import { testPayload } from "../../profiles/test-payload.js";
import { type ReceivedRequest, type Receiver, startReceiver } from "../../testing/start-receiver.js";
import type { Cli } from "../cli.js";
import { commandLine } from "../command-line.js";
import { excerpt, outcome } from "../output/words.js";
import { DEMO_APP, DEMO_ENDPOINT, prepareDemo } from "./prepare-demo.js";

const LOOPBACK = ["127.0.0.0/8", "::1/128"];
const EVENT_TYPE = "invoice.paid";
/** Long enough for the lease of a killed earlier run to end. */
const PATIENCE = "30s";

export async function runDev(cli: Cli, { once }: { once?: boolean }): Promise<void> {
  const { settings, output, lifetime } = cli;
  const allowNetworks = [...LOOPBACK, ...(settings.get("allowNetworks") ?? [])];
  const posthorn = await cli.open({ migrate: true, logLevel: "error" }, { allowHttp: true, allowNetworks });
  const { profile } = await posthorn.profiles.get(settings.get("profile") ?? "standard");

  const receiver = await lifetime.hold(
    () => startReceiver({ profile, keep: 100 }),
    (started) => started.close(),
  );
  const demo = await prepareDemo(posthorn, receiver.url, profile.name);
  receiver.setSecret(demo.secret);
  await lifetime.hold(
    () => posthorn.startWorker(),
    (worker) => worker.stop(),
  );
  output.result({ type: "started", receiverUrl: receiver.url }, [
    `A worker is running, and a receiver on ${receiver.url}`,
  ]);
  const id = await deliverSample(cli, posthorn, receiver, profile);

  const suggest = (...words: string[]): string => commandLine(words, settings.toRepeat("another terminal"));
  const commands = [suggest("message", "get", DEMO_APP, id)];
  output.result({ type: "ready", commands }, ["", "Try next:", ...commands.map((command) => `  ${command}`)]);
  if (!once) await Promise.race([lifetime.untilStopped(), output.whenClosed]);
}

/** Sends an event whose first attempt the receiver fails, and waits for the retry. Returns its id. */
async function deliverSample(cli: Cli, posthorn: Posthorn, receiver: Receiver, profile: Profile): Promise<string> {
  const { output } = cli;
  // Tells it from what an earlier run left pending, under any profile.
  const invoice = `inv_${randomBytes(4).toString("hex")}`;
  const rawPayload = testPayload(profile, Buffer.from(JSON.stringify({ invoice, amount: 4200 })));
  const attempts: ReceivedRequest[] = [];
  receiver.respond((request) => {
    const attempt = request.text.includes(invoice) ? attempts.push(request) : undefined;
    const answer = attempt === 1 ? 500 : 200;
    printRequest(cli, request, answer, attempt);
    return answer;
  });

  output.result({ type: "sending", eventType: EVENT_TYPE }, ["", `Sending ${EVENT_TYPE} to the app ${DEMO_APP}.`]);
  const { id } = await posthorn.messages.send(DEMO_APP, { eventType: EVENT_TYPE, rawPayload, endpoint: DEMO_ENDPOINT });
  const retry = await receiver
    .waitFor((request) => request.text.includes(invoice) && attempts[0] !== undefined && attempts[0] !== request, {
      timeout: PATIENCE,
    })
    .catch(() => undefined);
  if (retry?.verified) return id;

  const [last] = (await posthorn.attempts.list(DEMO_APP, { message: id, limit: 1 })).data;
  const cause = retry?.verificationError ?? (last ? `The last attempt: ${outcome(last)}` : "No attempt was made.");
  throw new PosthornError(
    "endpoint_check_failed",
    `The sample event did not arrive verified. ${cause} If another worker uses this database, stop it: it may not call loopback.`,
  );
}

function printRequest({ output }: Cli, request: ReceivedRequest, answer: number, attempt: number | undefined): void {
  const { at, text: body, verified, verificationError = null } = request;
  const label = attempt === undefined ? "Received " : `Attempt ${attempt}`;
  const signature = verified ? "signature verified" : `signature refused: ${verificationError}`;
  const result = answer === 200 ? `${signature}  ${excerpt(body, 100)}` : "on purpose, so a retry follows in 1s";
  output.result({ type: "request", at, body, verified, verificationError, answer }, [
    `  ${label}  ${answer}  ${result}`,
  ]);
}
