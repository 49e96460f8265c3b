/** The link that opens the portal. `baseUrl` is where the handler is mounted, as a browser sees it. */
export function portalLink(baseUrl: string, token: string): string {
  return `${baseUrl.replace(/\/+$/, "")}/portal/enter?token=${token}`;
}
