import type { Cli } from "../cli.js";
import type { CliCommand } from "../cli-command.js";
import { addSettingFlags, SERVER_SETTINGS } from "../input/setting-table.js";

export function addDevCommand(program: CliCommand, cli: Cli): void {
  const dev = program
    .command("dev")
    .summary("try it out: everything on this machine, with a sample event")
    .description(
      "Start a database, a worker, the API, the portal and a receiver on this machine, and deliver a sample event. This command alone may call loopback addresses and http:// URLs.",
    )
    .option("--once", "exit after the sample event")
    .examples("dev", "dev --once --profile svix")
    .action(async (flags: { once?: boolean }) => {
      const { runDev } = await import("../dev/run-dev.js");
      await runDev(cli, flags);
    });
  addSettingFlags(dev, { port: SERVER_SETTINGS.port });
}
