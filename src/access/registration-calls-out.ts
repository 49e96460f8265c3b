import type { Context } from "../context.js";
import type { Endpoint, EndpointChanges } from "../endpoints/endpoint.js";
import { findFormat } from "../stored-profiles/resolve-format.js";

/** Whether saving these changes may call the URL at once, and so counts as a call. With no `current`, it is new. */
export async function registrationCallsOut(
  context: Context,
  changes: EndpointChanges,
  current?: Endpoint,
): Promise<boolean> {
  const { url = current?.url, profile = current?.profile ?? context.defaultProfile } = changes;
  if (changes.verify === false || (url === current?.url && profile === current?.profile)) return false;
  return Boolean((await findFormat(context.database, profile)).profile.checkOnRegistration);
}
