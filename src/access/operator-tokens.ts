// The portal tokens with which the holder of an API key looks at an app's portal.
import type { Context } from "../context.js";
import type { Caller } from "./authenticate.js";
import { assertMay } from "./permissions.js";
import { PortalTokens } from "./portal-tokens.js";

const LIFETIME = "8h";

/** A token like any customer's, which also ends when the key is revoked. */
export async function createOperatorToken(context: Context, caller: Caller, app: string): Promise<string> {
  assertMay(caller, "operate");
  return (await new PortalTokens(context).create(app, { expiresIn: LIFETIME, keyId: caller.id })).token;
}

/** For signing out, after which no app may stay open in that browser. Customers' tokens are not touched. */
export async function revokeOperatorTokens({ database }: Context, caller: Caller): Promise<void> {
  await database.kysely.deleteFrom("portal_tokens").where("key_id", "=", caller.id).execute();
}
