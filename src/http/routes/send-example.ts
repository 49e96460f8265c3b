import { z } from "zod";
import { admitTestEvent } from "../../access/admit.js";
import * as fields from "../../input/fields.js";
import { ok, type Route, route } from "../api/route.js";
import { hostedOnly, named } from "../api/schema-parts.js";
import { attemptOut, showAttempt } from "./attempt-shapes.js";
import { messageOut, showMessage } from "./message-shapes.js";

export const sendExampleRoute: Route = route({
  id: "endpoint.sendExample",
  method: "POST",
  path: "/app/{app_id}/endpoint/{endpoint_id}/send-example",
  summary: "Send a test event at once. The answer also holds its attempt",
  permission: "write",
  body: named(
    "ExampleIn",
    z.strictObject({ eventType: fields.name.optional(), exampleIndex: hostedOnly("An event type has one example") }),
  ),
  responses: { 200: named("ExampleOut", messageOut.extend({ attempt: attemptOut })) },
  async handle(call) {
    const { posthorn, params, body } = call;
    await admitTestEvent(call, body.eventType);
    const attempt = await posthorn.endpoints.test(params.app_id, params.endpoint_id, { eventType: body.eventType });
    const message = await posthorn.messages.get(params.app_id, attempt.messageId);
    return ok({ ...showMessage(message), attempt: showAttempt(attempt) });
  },
});
