import { type Logger, pino } from "pino";

/** It has a destination of its own, so that it does not touch stdout. */
export function silentLogger(): Logger {
  return pino({ level: "silent" }, { write() {} });
}
