import type { Recovery } from "../../deliveries/recovery.js";
import { table } from "../output/table.js";
import { count, number } from "../output/words.js";

/** What became of one endpoint. */
export interface Recovered extends Omit<Recovery, "status"> {
  app: string;
  endpointId: string;
  endpointUid: string | null;
  /** `disabled`: it was left alone, and `recoverable` says what waits. */
  status: Recovery["status"] | "disabled";
  enabled: boolean;
  recoverable?: number;
}

const NOT_QUEUED = {
  alreadyDelivered: "already delivered",
  alreadyPending: "still being retried",
  payloadGone: "without a payload",
  cancelled: "cancelled",
};

export function describeRecovered(results: Recovered[], queued: number, dryRun: boolean): string[] {
  const total = `${dryRun ? "Would queue" : "Queued"} ${count(queued, "delivery", "deliveries")}.`;
  if (results.length === 0) return [total];
  const rows = table(results, {
    APP: (result) => result.app,
    ENDPOINT: (result) => result.endpointUid ?? result.endpointId,
    [dryRun ? "TO QUEUE" : "QUEUED"]: (result) => number(result.queued),
    NOTES: (result) => notes(result, dryRun).join(", "),
  });
  return [...rows, "", total];
}

function notes({ status, enabled, recoverable, notQueued }: Recovered, dryRun: boolean): string[] {
  const left = (Object.keys(NOT_QUEUED) as (keyof typeof NOT_QUEUED)[]).filter((reason) => notQueued[reason] > 0);
  return [
    ...(enabled ? [dryRun ? "would be enabled" : "enabled"] : []),
    ...(status === "stopped" ? ["stopped early: it was disabled or deleted meanwhile"] : []),
    ...(status === "disabled" ? [`disabled with ${number(recoverable ?? 0)} waiting: name it and add --enable`] : []),
    ...left.map((reason) => `${number(notQueued[reason])} ${NOT_QUEUED[reason]}`),
  ];
}
