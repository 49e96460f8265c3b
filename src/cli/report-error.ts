import { CommanderError } from "commander";
import { PosthornError } from "../posthorn-error.js";
import type { Cli } from "./cli.js";
import { inCliWords } from "./in-cli-words.js";
import { FileError } from "./input/file-error.js";
import { Interruption } from "./lifetime.js";

const FAILURE = 1;
const WRONG_CALL = 2;

interface Report {
  exitCode: number;
  code: string;
  message: string;
  field?: string | undefined;
  line?: number | undefined;
  /** Further lines, for people alone. */
  more?: string[];
}

/** Tells of the error on stderr, and with --json on stdout too. Returns the exit code. */
export function reportError(cli: Cli, error: unknown): number {
  const { exitCode, more = [], ...report } = describe(cli, error);
  cli.output.notice(`error: ${report.message}`, ...more);
  cli.output.result({ error: report }, []);
  return exitCode;
}

function describe(cli: Cli, error: unknown): Report {
  if (error instanceof CommanderError) return { exitCode: WRONG_CALL, code: "usage", message: describeUsage(error) };
  if (error instanceof Interruption) {
    return { exitCode: error.exitCode, code: "interrupted", message: error.message };
  }
  if (error instanceof FileError) {
    return { exitCode: FAILURE, code: error.code, message: error.message, field: error.field, line: error.line };
  }
  if (error instanceof PosthornError) {
    // A port that is taken is no fault of the call.
    const isWrongCall = error.code === "invalid_input" && !/(^|\.)port$/.test(error.field ?? "");
    const exitCode = isWrongCall ? WRONG_CALL : FAILURE;
    const message = inCliWords(error, cli.settings);
    return { exitCode, code: error.code, message, field: error.field, more: nextSteps(cli, error) };
  }
  const { message = String(error), stack = "" } = error instanceof Error ? error : {};
  return { exitCode: FAILURE, code: "internal", message, more: stack.split("\n").slice(1) };
}

function describeUsage(error: CommanderError): string {
  if (error.code === "commander.help") return "A command is missing.";
  const words = error.message
    .replace(/^error: /, "")
    // The value of a misspelt flag may be a secret.
    .replace(/^(unknown option '[^=]*)=.*'/s, "$1'")
    .replace(/\n\((Did you mean .*)\)$/, ". $1");
  return words.endsWith("?") ? words : `${words.replace(/\.$/, "")}. Add --help to see how it is called.`;
}

function nextSteps(cli: Cli, error: PosthornError): string[] {
  switch (error.code) {
    case "schema_outdated":
      return [`  ${cli.suggest("migrate")}`];
    case "app_not_found":
      return [`See the apps: ${cli.suggest("app", "list")}`];
    case "endpoint_not_found":
      return cli.namedApp ? [`See its endpoints: ${cli.suggest("endpoint", "list", cli.namedApp)}`] : [];
    case "profile_not_found":
      return [`See the profiles: ${cli.suggest("profile", "list")}`];
    default:
      return [];
  }
}
