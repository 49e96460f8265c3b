import { PosthornError } from "../posthorn-error.js";
import type { Profile } from "./profile.js";

/** The lower-case names that an endpoint's custom headers may not set under this profile. */
export function profileHeaderNames(profile: Profile): Set<string> {
  const signatureHeaders = profile.signatures.flatMap(({ header }) => header ?? []);
  const names = ["content-type", ...Object.keys(profile.headers ?? {}), ...signatureHeaders];
  return new Set(names.map((name) => name.toLowerCase()));
}

/** A URL's credentials travel in the Authorization header, and a request has only one. */
export function checkUserinfo(profile: Profile, userinfo: string | null): void {
  if (userinfo === null || !profileHeaderNames(profile).has("authorization")) return;
  throw new PosthornError(
    "invalid_url",
    `url cannot have a user name or password, since the profile "${profile.name}" sends its own Authorization header. Remove them.`,
    { field: "url" },
  );
}
