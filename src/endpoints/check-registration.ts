import type { Context } from "../context.js";
import { PosthornError } from "../posthorn-error.js";
import type { Wire } from "./resolve-wire.js";
import { callWithTestEvent } from "./send-test-event.js";

/** Some profiles refuse a URL unless it accepts a signed test event. */
export async function checkRegistration(context: Context, wire: Wire): Promise<void> {
  const { profile } = wire.format;
  if (!profile.checkOnRegistration) return;

  const headers = { ...wire.credentials.headers, "posthorn-check": "registration" };
  const { succeeded, outcome } = await callWithTestEvent(
    context,
    { ...wire, credentials: { ...wire.credentials, headers } },
    {},
  );
  if (succeeded) return;
  const cause = outcome.error ?? `It answered ${outcome.statusCode}.`;
  throw new PosthornError(
    "endpoint_check_failed",
    `url did not accept a test event, as the profile "${profile.name}" requires. ${cause} Make it answer 200, or pass verify: false.`,
    { field: "url" },
  );
}
