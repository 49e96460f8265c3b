/** A running Postgres from the bundled binaries. */
export interface EmbeddedDatabase {
  /** Connects as the superuser, on loopback. It holds the password. */
  url: string;
  /** Where the data really is, which is not the folder asked for when Postgres cannot use that one. */
  directory: string;
  /** Safe to call more than once. */
  close(): Promise<void>;
}
