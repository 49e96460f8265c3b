import { z } from "zod";
import type { Attempt } from "../../attempts/attempt.js";
import { named } from "../api/schema-parts.js";
import { messageOut } from "./message-shapes.js";
import { showStatus, statusShape } from "./status-shapes.js";

export const attemptOut = named(
  "AttemptOut",
  z.object({
    id: z.string(),
    msgId: z.string(),
    endpointId: z.string(),
    url: z.string(),
    timestamp: z.date(),
    ...statusShape,
    triggerType: z.literal([0, 1]).describe("0 scheduled, 1 manual."),
    response: z.string().describe("The start of the answer. If none came, what happened instead."),
    responseStatusCode: z.int().describe("0 if no answer came."),
    responseDurationMs: z.int(),
    errorCode: z.string().nullable(),
    error: z.string().nullable(),
    msg: messageOut.optional(),
  }),
);

export function showAttempt(attempt: Attempt, content = true): z.output<typeof attemptOut> {
  const { id, endpointId, url, statusCode, errorCode, error } = attempt;
  return {
    id,
    msgId: attempt.messageId,
    endpointId,
    url,
    timestamp: attempt.at,
    ...showStatus(attempt.succeeded ? "delivered" : "failed"),
    triggerType: attempt.manual ? 1 : 0,
    response: content ? (statusCode === null ? (error ?? "") : attempt.response) : "",
    responseStatusCode: statusCode ?? 0,
    responseDurationMs: attempt.durationMs,
    errorCode,
    error,
  };
}
