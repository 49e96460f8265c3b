import { parseInput } from "../input/parse-input.js";
import { type Schedule, scheduleSchema } from "./schedule.js";
import { scheduleFiles } from "./schedules.generated.js";

/** The files in `schedules/`, by name. */
export const builtInSchedules: ReadonlyMap<string, Schedule> = new Map(
  Object.entries(scheduleFiles).map(([name, file]) => [name, parseInput(scheduleSchema, file, name)]),
);
