import { closest } from "../input/closest.js";
import { quote } from "../input/quote.js";
import type { CliCommand } from "./cli-command.js";

/** A call that commander could not parse, with the command that it got as far as. */
export class UsageError extends Error {
  /** How that command is called. */
  readonly usage: string[];

  constructor(command: CliCommand, message: string) {
    super(message);
    this.usage = command.briefHelp();
  }

  static fromCommander(command: CliCommand, message: string, code: string | undefined): UsageError {
    if (code === "commander.unknownCommand") return UsageError.unknownCommand(command, command.args[0] ?? "");
    return new UsageError(command, reword(command, message));
  }

  static unknownCommand(group: CliCommand, typed: string): UsageError {
    const names = group.commands.map((command) => command.name());
    // "message send" is a fair guess at "send".
    const isTopLevel = group.parent?.commands.some((command) => command.name() === typed);
    const likely = isTopLevel ? `posthorn ${typed}` : closest(typed, names);
    return new UsageError(group, `unknown command ${quote(typed)}.${likely ? ` Did you mean ${likely}?` : ""}`);
  }
}

function reword(command: CliCommand, message: string): string {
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
