import type { Cli } from "../cli.js";
import type { CliCommand } from "../cli-command.js";
import { addSettingFlags, WORKER_SETTINGS } from "../input/setting-table.js";

export function addWorkerCommand(program: CliCommand, cli: Cli): void {
  const worker = program
    .command("worker")
    .description("deliver until stopped; any number can share one database")
    .examples("worker", "worker --metrics-port 9464")
    .action(async () => {
      const posthorn = await cli.open({ migrate: cli.settings.get("migrate") || undefined, logLevel: "info" });
      await posthorn.startWorker({ concurrency: cli.settings.get("workerConcurrency") });
      const stopped = cli.lifetime.untilStopped();
      cli.output.result({ metricsUrl: null }, ["The worker is running."]);
      await stopped;
    });
  addSettingFlags(worker, WORKER_SETTINGS);
}
