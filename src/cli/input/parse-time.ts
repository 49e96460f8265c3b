import { quote, unwrap } from "../../support/input/text.js";
import { parseDuration, readTimeText } from "../../support/input/time.js";
import type { Output } from "../output/output.js";
import { fromNow, time } from "../output/words.js";
import { wrongCall } from "./values.js";

const DAY_OR_MONTH_FIRST = /^\d{1,2}[/.-]\d{1,2}([/.-]\d{2,4})?\b/;
const FORMS = "a duration such as 2h, a date such as 2030-01-31, or an ISO time such as 2030-01-31T09:00:00Z";

export interface WindowFlags {
  since?: string;
  until?: string;
}

export function readWindow(output: Output, flags: WindowFlags): { since: Date | undefined; until: Date | undefined } {
  return {
    since: readTime(output, "--since", flags.since, "ago"),
    until: readTime(output, "--until", flags.until, "ago"),
  };
}

/** Parses a time, and reports how it read any text that is not exact. A duration counts from now in `direction`. */
export function readTime(
  output: Output,
  flag: string,
  text: string | undefined,
  direction: "ago" | "ahead",
): Date | undefined {
  if (text === undefined) return undefined;
  const { date, local } = parseTime(flag, unwrap(text), direction);
  if (time(date) === unwrap(text)) return date;
  const zone = local ? `, taking it as ${Intl.DateTimeFormat().resolvedOptions().timeZone} time` : "";
  output.notice(`Read ${flag} ${unwrap(text)} as ${time(date)} (${fromNow(date)})${zone}.`);
  return date;
}

function parseTime(flag: string, text: string, direction: "ago" | "ahead"): { date: Date; local: boolean } {
  if (/^now$/i.test(text)) return { date: new Date(), local: false };
  const duration = parseDuration(text.replace(direction === "ago" ? / ago$/i : /^in /i, ""));
  const shifted = new Date(Date.now() + (duration ?? Number.NaN) * (direction === "ago" ? -1 : 1));
  if (!Number.isNaN(shifted.getTime())) return { date: shifted, local: false };

  const read = readTimeText(text, "local");
  if (!read) {
    const cause = DAY_OR_MONTH_FIRST.test(text) ? "is ambiguous: the day or the month may come first" : "is not a time";
    throw wrongCall(`${flag} ${quote(text)} ${cause}. Give ${FORMS}.`);
  }
  if (Number.isNaN(read.date.getTime())) {
    throw wrongCall(`${flag} ${quote(text)} is not a valid date and time. The order is year, month, day.`);
  }
  return { date: read.date, local: !read.zoned };
}
