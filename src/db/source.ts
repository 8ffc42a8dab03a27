import { isDeepStrictEqual } from "node:util";
import { isPlainObject } from "../core/base/values.js";
import { currentScope } from "./scope.js";
import type { Transaction } from "./transaction.js";

/** Runs a statement with a handle, and gives its rows. */
export type Query = (
  handle: unknown,
  strings: TemplateStringsArray,
  ...values: unknown[]
) => PromiseLike<unknown>;

/** The callback of a transaction. `onStart` hears of the transaction before the work starts. */
export type Work = (handle: unknown, onStart?: (transaction: Transaction) => void) => Promise<void>;

/** How to run transactions on one database. */
export interface Source {
  /** What `db.current` is outside a transaction. */
  readonly root: unknown;
  /** Calls `work` inside a transaction. It commits if `work` resolves, and rolls back if it rejects. */
  begin(work: Work, options: unknown): unknown;
  /** Is asked just before COMMIT, and rejects if the transaction can no longer commit. */
  verify?(handle: unknown): PromiseLike<unknown> | undefined;
  /** Throws for options that the driver would not understand. */
  checkOptions?(owner: string, options: unknown): void;
  readonly query: Query | undefined;
  /** Whether the adapter sees each statement, and calls the transaction's `noteWrite` itself. */
  readonly seesWrites?: boolean;
}

/** The database's transaction that the running work is inside, even if that has ended. */
export function transactionOf(source: Source): Transaction | undefined {
  return currentScope()?.transactions.find((transaction) => transaction.source === source);
}

function given(options: unknown): unknown {
  if (!isPlainObject(options)) return options;
  const entries = Object.entries(options).filter(([, value]) => value !== undefined);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** Whether a call with these options may join a transaction. */
export function mayJoin(options: unknown, running: Transaction): boolean {
  const wanted = given(options);
  return wanted === undefined || isDeepStrictEqual(wanted, given(running.options));
}
