import type { Check } from "../../operations/doctor.js";
import { PosthornError } from "../../posthorn-error.js";
import type { Cli } from "../cli.js";
import type { CliCommand } from "../cli-command.js";
import { rephrase } from "../in-cli-words.js";
import { align } from "../output/table.js";

export function addDoctorCommand(program: CliCommand, cli: Cli): void {
  program
    .command("doctor")
    .description("check the schema, the key, the clocks and the queue; exits 1 on an error")
    .examples("doctor", "doctor --json")
    .action(async () => {
      const checks = (await runChecks(cli)).map((check) => ({ ...check, detail: rephrase(check.detail) }));
      const ok = checks.every(({ status }) => status !== "error");
      cli.output.result({ ok, checks }, align(checks.map(({ name, status, detail }) => [status, name, detail])));
      if (!ok) cli.exitCode = 1;
    });
}

async function runChecks(cli: Cli): Promise<Check[]> {
  try {
    return await (await cli.open()).doctor();
  } catch (error) {
    // A setting that cannot be read is a wrong call, and no finding about the database.
    if (error instanceof PosthornError && ["invalid_input", "profile_not_found"].includes(error.code)) throw error;
    const { failedCheck } = await import("../../operations/doctor.js");
    return [failedCheck(error)];
  }
}
