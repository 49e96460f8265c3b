import type { Cli } from "../cli.js";
import type { CliCommand } from "../cli-command.js";
import { addSettingFlags, SERVER_SETTINGS, WORKER_SETTINGS } from "../input/setting-table.js";
import { DEFAULT_HOST, DEFAULT_PORT, openProcess, portalOptions, runUntilStopped } from "../long-running.js";

export function addServeCommand(program: CliCommand, cli: Cli): void {
  const command = program
    .command("serve")
    .description("run the API, the portal and a worker")
    .examples("serve --migrate", "serve --host 0.0.0.0 --no-worker --public-url https://webhooks.example.com")
    .action(() => serve(cli));
  addSettingFlags(command, { ...SERVER_SETTINGS, ...WORKER_SETTINGS });
}

async function serve(cli: Cli): Promise<void> {
  const { settings } = cli;
  const own = {
    host: settings.get("host") ?? DEFAULT_HOST,
    port: settings.get("port") ?? DEFAULT_PORT,
    publicUrl: settings.get("publicUrl"),
    portal: portalOptions(settings),
    ...(settings.get("worker") === false && { worker: false as const }),
  };
  const options = { ...(await openProcess(cli)), ...own };
  const hasKey = (await options.posthorn.keys.list()).some(({ revokedAt }) => revokedAt === null);
  const { startServer } = await import("../../http/start-server.js");
  const { url, metricsUrl = null } = await cli.lifetime.hold(
    () => startServer(options),
    (server) => server.close(),
  );
  if (!hasKey)
    cli.output.notice(`There is no API key yet. Make one: ${cli.suggest("key", "create", "--name", "main")}`);
  await runUntilStopped(cli, { url, metricsUrl }, [
    `Listening on ${url}`,
    metricsUrl && `Metrics are on ${metricsUrl}`,
  ]);
}
