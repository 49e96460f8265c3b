/** The Authorization value for a URL's percent-encoded userinfo. */
export function basicAuth(credentials: string): string {
  // Byte by byte, since decodeURIComponent throws on a stray "%" and on bytes that are not UTF-8.
  const bytes = credentials.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  return `Basic ${Buffer.from(credentials.includes(":") ? bytes : `${bytes}:`, "latin1").toString("base64")}`;
}
