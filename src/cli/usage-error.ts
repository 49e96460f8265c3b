import type { Command } from "commander";
import { closest } from "../input/closest.js";
import { quote } from "../input/quote.js";
import type { CliCommand } from "./cli-command.js";

/** A call that commander could not parse, with the command that it got as far as. */
export class UsageError extends Error {
  /** How that command is called. */
  readonly usage: string[];

  constructor(command: CliCommand, commanderMessage: string, code: string | undefined) {
    super(code === "commander.unknownCommand" ? unknownCommand(command) : reword(command, commanderMessage));
    this.usage = command.briefHelp();
  }
}

function unknownCommand(group: Command): string {
  const typed = group.args[0] ?? "";
  const names = group.commands.map((command) => command.name());
  // "message send" is a fair guess at "send".
  const isTopLevel = group.parent?.commands.some((command) => command.name() === typed);
  const likely = isTopLevel ? `posthorn ${typed}` : closest(typed, names);
  return `unknown command ${quote(typed)}.${likely ? ` Did you mean ${likely}?` : ""}`;
}

function reword(command: Command, message: string): string {
  const words = message
    .replace(/^error: /, "")
    // The value of a misspelt flag may be a secret.
    .replace(/^(unknown option '[^=]*)=.*'/s, "$1'");
  const flag = /^unknown option '--([\w-]+)'/.exec(words)?.[1];
  if (command.registeredArguments.some((argument) => argument.name() === flag)) {
    return `unknown option '--${flag}'. Give the ${flag} as an argument, with no flag.`;
  }
  return words.replace(/\n\((Did you mean .*)\)$/, ". $1").replace(/(?<![.?])$/, ".");
}
