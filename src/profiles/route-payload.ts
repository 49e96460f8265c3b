import { findPayloadKind } from "./payload-kind.js";
import type { Profile } from "./profile.js";

export interface Route {
  /** False: the message is stored, but makes no delivery under this profile. */
  readonly deliver: boolean;
  /** False: the message's own `url` is not used. */
  readonly ownUrl: boolean;
}

const UNRESTRICTED: Route = Object.freeze({ deliver: true, ownUrl: true });

/** Whether {@link routePayload} depends on the payload. */
export function isSelective(profile: Profile): boolean {
  return profile.payloadKinds?.some(({ statuses, ownUrl }) => statuses !== undefined || ownUrl === false) ?? false;
}

/** A payload with no usable id does make a delivery, so that it fails where someone can see why. */
export function routePayload(profile: Profile, payload: Buffer): Route {
  const match = profile.payloadKinds && findPayloadKind(profile.payloadKinds, payload);
  if (!match) return UNRESTRICTED;
  return { deliver: match.notified || match.id === undefined, ownUrl: match.kind.ownUrl ?? true };
}
