import { portalTicket } from "./portal-ticket.js";

/**
 * The link that opens the portal. `baseUrl` is where the handler is mounted, as a browser sees it.
 *
 * The token is in the fragment, which is sent to no server, so no proxy can log it. The ticket opens the link once
 * for a client that runs no script, and is spent by the time it is logged.
 */
export function portalLink(baseUrl: string, token: string): string {
  return `${baseUrl.replace(/\/+$/, "")}/portal/open?ticket=${portalTicket(token)}#key=${token}`;
}
