/** A request, from a fetch-style host or from Node's own server. */
export interface ApiRequest {
  method: string;
  /** Below the mount, and still percent-encoded. */
  path: string;
  /** With its "?", or empty. */
  search: string;
  origin: string;
  /** By its name in lower case. */
  header(name: string): string | undefined;
  /** Something in the host has read the body already. */
  bodyUsed: boolean;
  body(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}
