import type { Profile } from "./profile.js";

/** The lower-case names that an endpoint's custom headers may not set under this profile. */
export function profileHeaderNames(profile: Profile): Set<string> {
  const signatureHeaders = profile.signatures.flatMap(({ header }) => header ?? []);
  const names = ["content-type", ...Object.keys(profile.headers ?? {}), ...signatureHeaders];
  return new Set(names.map((name) => name.toLowerCase()));
}
