import type { CliCommand } from "../cli-command.js";
import { UsageError } from "../usage-error.js";

/** In place of commander's own, which stops at the first word: "help endpoint create" would describe "endpoint". */
export function addHelpCommand(program: CliCommand): void {
  program
    .command("help")
    .description("describe a command")
    .argument("[command...]")
    .action((words: string[]) => words.reduce(descend, program).help());
}

function descend(parent: CliCommand, word: string): CliCommand {
  if (parent.commands.length === 0) return parent;
  const found = parent.commands.find((command) => [command.name(), ...command.aliases()].includes(word));
  if (!found) throw UsageError.unknownCommand(parent, word);
  return found as CliCommand;
}
