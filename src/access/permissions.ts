// What a caller may do. An API key may do everything.
import { appNotFound, findApp } from "../apps/find-app.js";
import type { Context } from "../context.js";
import type { Endpoint, EndpointChanges } from "../endpoints/endpoint.js";
import { DEFAULT_CONCURRENCY } from "../endpoints/save-endpoint.js";
import type { EventType } from "../event-types/event-type.js";
import { PosthornError } from "../posthorn-error.js";
import type { Caller } from "./authenticate.js";

/**
 * `read`: the app, its endpoints and history, and the catalogue. `readSecret`: an endpoint's secret. `write`: managing
 * endpoints, test events, resending and recovering. `operate`: all else, such as sending, erasing and changing apps.
 */
export type Permission = "read" | "readSecret" | "write" | "operate";

export function may(caller: Caller, permission: Permission): boolean {
  if (caller.kind === "key" || permission === "read") return true;
  return permission !== "operate" && !caller.readOnly;
}

/** Another app is `app_not_found`, whether it exists or not. Anything else that is not allowed is `forbidden`. */
export function assertMay(caller: Caller, permission: Permission, app?: string): void {
  if (caller.kind === "portal" && app !== undefined && app !== caller.appId && app !== caller.appUid) {
    throw appNotFound(app);
  }
  if (may(caller, permission)) return;
  const message =
    permission === "operate"
      ? "A portal token cannot do this. Use an API key."
      : `This token is read-only, so it cannot ${permission === "write" ? "change anything" : "read secrets"}.`;
  throw new PosthornError("forbidden", message);
}

/**
 * Refuses the settings that are the platform's to decide. With no `current`, the endpoint is new. A value that is
 * sent back unchanged is no change.
 */
export async function assertMayConfigure(
  context: Context,
  caller: Caller,
  changes: EndpointChanges,
  current?: Endpoint,
): Promise<void> {
  assertMay(caller, "write");
  if (caller.kind === "key") return;
  const { profile, schedule, concurrency, rateLimit, verify } = changes;
  if (profile !== undefined && profile !== (current?.profile ?? context.defaultProfile)) refuse("profile", "changed");
  if (schedule !== undefined && schedule !== (current?.schedule ?? null)) refuse("schedule", "changed");
  if (concurrency && concurrency > (current?.concurrency ?? DEFAULT_CONCURRENCY)) refuse("concurrency", "raised");
  if (verify === false) refuse("verify", "turned off");

  // An endpoint's own rate shields the customer's server, and is theirs to set. The app's is the platform's ceiling.
  if (rateLimit && rateLimit > (current?.rateLimit ?? 0)) {
    const ceiling = (await findApp(context.database, caller.appId)).rate_limit;
    if (ceiling !== null && rateLimit > ceiling) refuse("rateLimit", `raised above the app's ${ceiling} a second`);
  }
}

function refuse(field: string, change: string): never {
  throw new PosthornError("forbidden", `${field} cannot be ${change} with a portal token. Ask the platform.`, {
    field,
  });
}

/** For the filter of `eventTypes.list`. */
export function visibleFeatureFlags(caller: Caller): string[] | undefined {
  return caller.kind === "portal" ? caller.featureFlags : undefined;
}

export function maySeeEventType(caller: Caller, { featureFlag }: Pick<EventType, "featureFlag">): boolean {
  return featureFlag === null || (visibleFeatureFlags(caller)?.includes(featureFlag) ?? true);
}
