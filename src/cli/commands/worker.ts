import type { Cli } from "../cli.js";
import type { CliCommand } from "../cli-command.js";
import { addSettingFlags, WORKER_SETTINGS } from "../input/setting-table.js";
import { openProcess, runUntilStopped } from "../long-running.js";

export function addWorkerCommand(program: CliCommand, cli: Cli): void {
  const worker = program
    .command("worker")
    .description("deliver until stopped; any number can share one database")
    .examples("worker", "worker --metrics-port 9464")
    .action(async () => {
      const options = await openProcess(cli);
      const { startWorkerServer } = await import("../../http/start-worker-server.js");
      const { metricsUrl = null } = await cli.lifetime.hold(
        () => startWorkerServer(options),
        (running) => running.close(),
      );
      await runUntilStopped(cli, { metricsUrl }, [
        "The worker is running.",
        metricsUrl && `Metrics are on ${metricsUrl}`,
      ]);
    });
  addSettingFlags(worker, WORKER_SETTINGS);
}
