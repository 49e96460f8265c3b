import { createRequire } from "node:module";
import type { Cli } from "./cli.js";
import { CliCommand } from "./cli-command.js";
import { addAppCommand } from "./commands/app.js";
import { addDevCommand } from "./commands/dev.js";
import { addDoctorCommand } from "./commands/doctor.js";
import { addEncryptionCommand } from "./commands/encryption.js";
import { addEndpointCommand } from "./commands/endpoint.js";
import { addEventTypeCommand } from "./commands/event-type.js";
import { addHelpCommand } from "./commands/help.js";
import { addKeyCommand } from "./commands/key.js";
import { addListenCommand } from "./commands/listen.js";
import { addMessageCommand } from "./commands/message.js";
import { addMigrateCommand } from "./commands/migrate.js";
import { addProfileCommand } from "./commands/profile.js";
import { addRecoverCommand } from "./commands/recover.js";
import { addResendCommand } from "./commands/resend.js";
import { addRetentionCommand } from "./commands/retention.js";
import { addSendCommand } from "./commands/send.js";
import { addServeCommand } from "./commands/serve.js";
import { addStatusCommand } from "./commands/status.js";
import { addWorkerCommand } from "./commands/worker.js";
import { addSettingFlags, GLOBAL_SETTINGS } from "./input/setting-table.js";
import { Settings } from "./input/settings.js";

const GROUPS = {
  "Run:": [addDevCommand, addServeCommand, addWorkerCommand, addMigrateCommand, addListenCommand],
  "Send and mend:": [
    addSendCommand,
    addStatusCommand,
    addRecoverCommand,
    addResendCommand,
    addMessageCommand,
    addDoctorCommand,
  ],
  "Manage:": [
    addAppCommand,
    addEndpointCommand,
    addEventTypeCommand,
    addProfileCommand,
    addKeyCommand,
    addRetentionCommand,
    addEncryptionCommand,
    addHelpCommand,
  ],
};

export function createProgram(cli: Cli): CliCommand {
  const { version } = createRequire(import.meta.url)("../../package.json") as { version: string };
  const program = new CliCommand("posthorn")
    .description("Sends a platform's webhooks, on Postgres alone.")
    .exitOverride()
    .optionsGroup("Global flags, before or after the command:")
    .option("--json", "print only JSON on stdout, errors included")
    .version(version, "-V, --version", "print the version")
    .hook("preAction", (_, command) => {
      cli.settings = new Settings(command.optsWithGlobals(), process.env);
      cli.command = command as CliCommand;
      for (const warning of cli.settings.misspeltVariables()) cli.output.notice(warning);
    })
    .addHelpText("afterAll", ({ command }) =>
      command.parent ? '\n"posthorn --help" lists the global flags, such as --json and --database-url.' : "",
    )
    .examples("dev", "app create acme", "endpoint create acme https://example.com/hooks", "status", "recover --help");
  addSettingFlags(program, GLOBAL_SETTINGS);
  for (const [heading, commands] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const add of commands) add(program, cli);
  }
  // Set last, so that the commands do not inherit them.
  return program
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .helpOption("-h, --help", "describe the command");
}
