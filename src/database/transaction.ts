/**
 * The caller's open transaction: a `pg` client, a Kysely, Drizzle or Knex transaction, or anything with a `query`
 * method that takes `$1` parameters and resolves to `{ rows }` or to the rows.
 */
export type Transaction =
  | { query(text: string, values: unknown[]): PromiseLike<unknown> }
  | { readonly isTransaction: boolean }
  | { isTransaction?: boolean; commit(): unknown }
  | { rollback(): unknown };
