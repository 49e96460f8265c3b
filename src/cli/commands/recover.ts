import type { Cli } from "../cli.js";
import type { CliCommand } from "../cli-command.js";
import { type RecoverFlags, runRecover } from "../recover/run-recover.js";

export function addRecoverCommand(program: CliCommand, cli: Cli): void {
  program
    .command("recover")
    .summary("send again what failed or was skipped")
    .description(
      "Give every failed or skipped delivery a fresh set of retries: of one endpoint, of all of an app's, or of all apps. It is safe to interrupt and to repeat.",
    )
    .naming("app?", "endpoint?")
    .windowed("messages sent")
    .option("--since-message <message>", "this message and those sent after it")
    .option("--enable", "first enable the endpoint; if none is named, those that were disabled for failing")
    .option("--missing", "queue the messages that the endpoint never had, in place of the failed ones")
    .option("--all-apps", "every endpoint of every app, as after an outage on your side")
    .option("--dry-run", "count, and change nothing")
    .examples(
      "recover acme main --since 2h --dry-run",
      "recover acme main --since 2030-01-31 --enable",
      "recover --all-apps --since 2030-01-31T09:00Z --until 2030-01-31T11:30Z",
    )
    .action((app: string | undefined, endpoint: string | undefined, flags: RecoverFlags) =>
      runRecover(cli, app, endpoint, flags),
    );
}
