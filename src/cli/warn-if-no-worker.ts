import type { Posthorn } from "../posthorn.js";
import type { Cli } from "./cli.js";

/** For commands that queue work, which would otherwise look lost. */
export async function warnIfNoWorker(cli: Cli, posthorn: Posthorn): Promise<void> {
  const { countWorkers } = await import("../operations/status.js");
  // The work is stored by now, so a failure here must not pass for the command's.
  const workers = await countWorkers(posthorn.context().database).catch(() => undefined);
  if (workers === 0) cli.output.notice(noWorkerAdvice(cli));
}

export function noWorkerAdvice(cli: Cli): string {
  return `No worker is running, so nothing is delivering. Start one: ${cli.suggest("worker")}`;
}
