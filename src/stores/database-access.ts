import type { Call } from "../core/call/call.js";

/** Runs a tagged template, and gives its rows. */
export type Sql = (strings: TemplateStringsArray, ...values: unknown[]) => Promise<unknown>;

/** What `postgresLocks` may do with a database of `wrapkit/db`, whose entry it does not import. */
export interface DatabaseAccess {
  /** Runs a statement outside any transaction. It is missing if the adapter has no `query`. */
  readonly sql: Sql | undefined;
  /** Whether the running work is inside an open transaction of another database. */
  isInsideAnother(): boolean;
  /** Does work in the running transaction, or else in a new one. */
  transact(call: Call, work: (sql: Sql, isJoined: boolean) => Promise<unknown>): Promise<unknown>;
}

export const databaseAccess = new WeakMap<object, DatabaseAccess>();
