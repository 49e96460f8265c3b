import { formatDuration } from "../../input/duration.js";
import type { Cli } from "../cli.js";
import type { CliCommand } from "../cli-command.js";
import { details } from "../output/table.js";

export function addStatusCommand(program: CliCommand, cli: Cli): void {
  program
    .command("status")
    .description("show the backlog and what is failing")
    .action(async () => {
      const status = await (await cli.open()).status();
      const { workers, pending, due, oldestDueMs, failingCount, disabledCount } = status;
      const oldest = oldestDueMs !== null && formatDuration(oldestDueMs);
      cli.output.result(
        status,
        details({
          Workers: workers,
          Pending: pending,
          Due: due,
          "Oldest due": oldest,
          Failing: failingCount,
          Disabled: disabledCount,
        }),
      );
    });
}
