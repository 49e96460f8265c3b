import { CommanderError } from "commander";
import { Cli } from "./cli.js";
import { createProgram } from "./create-program.js";
import { reportError } from "./report-error.js";

/** Runs one command, closes what it opened however it ends, and returns the exit code. */
export async function runCli(args: string[]): Promise<number> {
  // Read before the rest, so that a call which cannot be parsed is answered in JSON too.
  const cli = new Cli(args.includes("--json"));
  const program = createProgram(cli);
  try {
    await cli.lifetime.run(() => program.parseAsync(args, { from: "user" }));
  } catch (error) {
    const askedForHelp = error instanceof CommanderError && error.exitCode === 0;
    if (!askedForHelp) cli.exitCode = reportError(cli, error);
  }
  for (const error of await cli.lifetime.close()) {
    cli.output.notice(`Could not close cleanly: ${error instanceof Error ? error.message : error}`);
    cli.exitCode ||= 1;
  }
  await cli.output.flush();
  if (!cli.output.failure) return cli.exitCode;
  cli.output.notice(`error: The command ran, but its result could not be written: ${cli.output.failure.message}`);
  return 1;
}
