import type { Recovery, RecoveryOptions } from "../../deliveries/recovery.js";
import type { Endpoint } from "../../endpoints/endpoint.js";
import type { Posthorn } from "../../posthorn.js";
import { PosthornError } from "../../posthorn-error.js";
import type { Cli } from "../cli.js";
import { eachItem } from "../each-item.js";
import { readWindow, type WindowFlags } from "../input/parse-time.js";
import { wrongCall } from "../input/values.js";
import { health, number } from "../output/words.js";
import { warnIfNoWorker } from "../warn-if-no-worker.js";
import { describeRecovered, type Recovered } from "./describe-recovered.js";

export interface RecoverFlags extends WindowFlags {
  sinceMessage?: string;
  missing?: boolean;
  enable?: boolean;
  dryRun?: boolean;
  allApps?: boolean;
}

interface Target {
  /** As it is best shown. */
  app: string;
  endpoint: Endpoint;
  /** By the user, and not found among an app's. */
  named: boolean;
}

export async function runRecover(
  cli: Cli,
  app: string | undefined,
  endpoint: string | undefined,
  flags: RecoverFlags,
): Promise<void> {
  checkCall(app, flags);
  const options = { ...readWindow(cli.output, flags), sinceMessage: flags.sinceMessage };
  if (options.since && options.since.getTime() > Date.now()) throw wrongCall("--since is in the future.");
  const posthorn = await cli.open();
  cli.lifetime.sayIfInterrupted("What was queued stays queued. Run it again to do the rest.");

  const results: Recovered[] = [];
  let queued = 0;
  for await (const target of findTargets(posthorn, app, endpoint)) {
    const onProgress = (progress: Recovery): void =>
      cli.output.progress(`${flags.dryRun ? "Counted" : "Queued"} ${number(queued + progress.queued)} so far…`);
    const result = await recoverTarget(cli, posthorn, target, flags, { ...options, onProgress });
    queued += result.queued;
    if (result.status === "stopped") cli.exitCode = 1;
    if (target.named || hasNews(result)) results.push(result);
  }
  const { dryRun = false } = flags;
  cli.output.result({ dryRun, queued, endpoints: results }, describeRecovered(results, queued, dryRun));
  if (queued > 0 && !dryRun) await warnIfNoWorker(cli, posthorn);
}

function checkCall(app: string | undefined, flags: RecoverFlags): void {
  if (app === undefined && !flags.allApps)
    throw wrongCall('Name an app, or give --all-apps. "status" shows what waits.');
  if (app !== undefined && flags.allApps) throw wrongCall("An app and --all-apps are both given. Give one.");
  if (flags.since !== undefined && flags.sinceMessage !== undefined) {
    throw wrongCall("--since and --since-message are both given. Give one.");
  }
  if (flags.allApps && flags.since === undefined) throw wrongCall("--all-apps needs --since.");
  // Else a new endpoint would get all that the app has ever been sent.
  if (flags.missing && flags.since === undefined && flags.sinceMessage === undefined) {
    throw wrongCall("--missing needs --since or --since-message.");
  }
}

async function* findTargets(
  posthorn: Posthorn,
  app: string | undefined,
  name: string | undefined,
): AsyncGenerator<Target> {
  if (app === undefined) {
    for await (const { id, uid } of eachItem((page) => posthorn.apps.list(page))) {
      yield* findTargets(posthorn, uid ?? id, undefined);
    }
    yield* findTargets(posthorn, "@operator", undefined);
  } else if (name === undefined) {
    for await (const endpoint of eachItem((page) => posthorn.endpoints.list(app, page)))
      yield { app, endpoint, named: false };
  } else {
    yield { app, endpoint: await posthorn.endpoints.get(app, name), named: true };
  }
}

async function recoverTarget(
  cli: Cli,
  { deliveries, endpoints }: Posthorn,
  { app, endpoint, named }: Target,
  flags: RecoverFlags,
  options: RecoveryOptions,
): Promise<Recovered> {
  const run = (dryRun: boolean | undefined): Promise<Recovery> =>
    deliveries[flags.missing ? "replayMissing" : "recover"](app, endpoint.id, { ...options, dryRun });
  const head = { app, endpointId: endpoint.id, endpointUid: endpoint.uid, enabled: false };
  if (!endpoint.disabled) return { ...head, ...(await run(flags.dryRun)) };

  // One that a person turned off, or that said it is gone, is turned on only by name.
  const enable = flags.enable === true && (named || endpoint.disabledReason === "failing");
  const state = `The endpoint ${endpoint.id} is ${health(endpoint)}.`;
  if (named && !enable && !flags.dryRun)
    throw new PosthornError("endpoint_disabled", `${state} Add --enable to turn it on and recover.`);

  // Counted first in any case, so that a window which is refused leaves the endpoint disabled.
  const counted = await run(true);
  if (!enable && !named) return { ...head, ...counted, status: "disabled", queued: 0, recoverable: counted.queued };
  if (!enable) cli.output.notice(`${state} Recovering it will need --enable.`);
  if (flags.dryRun) return { ...head, ...counted, enabled: enable };
  await endpoints.enable(app, endpoint.id);
  return { ...head, ...(await run(false)), enabled: true };
}

function hasNews({ queued, recoverable = 0, enabled, notQueued, status }: Recovered): boolean {
  return (
    enabled ||
    status === "stopped" ||
    queued + recoverable + notQueued.alreadyPending + notQueued.payloadGone + notQueued.cancelled > 0
  );
}
