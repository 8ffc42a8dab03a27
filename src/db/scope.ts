import { AsyncLocalStorage } from "node:async_hooks";
import { readOption } from "../core/base/options.js";
import { callback } from "../core/base/rules.js";
import { isObject } from "../core/base/values.js";
import { carriedRun, context, outsideCall } from "../core/call/context.js";
import { pendingWork } from "../core/call/pending.js";
import { transactionSlot, type TransactionScope } from "../in-transaction/current.js";
import { isDatabaseError } from "../failures/database-errors.js";
import { asHooks, runHook } from "./hooks.js";
import type { Transaction } from "./transaction.js";

const storage = new AsyncLocalStorage<Nesting | undefined>();

const wholeFailures = new WeakSet<object>();

/** Notes that an error ended a whole transaction, which may be tried again even inside another database's. */
export function asWholeFailure(error: unknown): unknown {
  if (isObject(error)) wholeFailures.add(error);
  return error;
}

/** The transactions that some work is inside, one for each database. */
export class Nesting implements TransactionScope {
  /** Innermost first. */
  readonly transactions: readonly Transaction[];

  constructor(
    readonly innermost: Transaction,
    outer: Nesting | undefined,
  ) {
    const others = outer?.transactions.filter((other) => other !== innermost) ?? [];
    this.transactions = [innermost, ...others];
  }

  run<Result>(work: () => Result): Result {
    return storage.run(this, work);
  }

  get began(): number {
    return Math.min(...this.transactions.map(({ began }) => began));
  }

  get isOver(): boolean {
    return this.transactions.every(({ isOpen }) => !isOpen);
  }

  stopsRetry(error: unknown): boolean {
    const open = this.transactions.filter(({ isOpen }) => isOpen);
    // Work that outlives a commit, such as sending a mail, is still worth another attempt.
    if (open.length === 0)
      return this.innermost.ending === "rolled back" || this.innermost.doom !== undefined;
    return (
      open.some(({ doom }) => doom) ||
      (isDatabaseError(error) && !wholeFailures.has(error as object))
    );
  }

  putOff(action: () => unknown): boolean {
    // The write may have gone to any of the databases, so the action follows each commit.
    const coming = this.transactions.filter(({ ending }) => !ending);
    for (const { removals } of coming) removals.push(() => outsideTransaction(action));
    return coming.length === this.transactions.length;
  }

  onEnd(listener: (committed: boolean) => void): void {
    const { transactions } = this;
    let left = transactions.length;
    for (const transaction of transactions) {
      transaction.onEnd(() => {
        if (--left === 0) listener(transactions.every(({ ending }) => ending === "committed"));
      });
    }
  }
}

export function currentScope(): Nesting | undefined {
  return storage.getStore();
}

/** Lets the other decorators see transactions, and follows calls. */
export function fillTransactionSlot(): void {
  transactionSlot.current = currentScope;
  context.storage ??= new AsyncLocalStorage();
  transactionSlot.outside = outsideTransaction;
}

/**
 * Runs work outside every transaction, so that it may outlive them, or be stored whatever they do.
 * It also leaves the running call, so that no lock, retry or deadline above covers it.
 * Awaiting database work from here needs a second connection, and can wait on the transaction's own rows.
 *
 * @example
 * import { outsideTransaction } from "wrapkit/db";
 *
 * const startPolling = (poll: () => void) => outsideTransaction(() => setInterval(poll, 1000));
 */
export function outsideTransaction<Result>(work: () => Result): Result {
  readOption("outsideTransaction", "work", callback, work);
  return outsideCall(() => (currentScope() ? storage.run(undefined, work) : work()));
}

/**
 * Runs a hook once the running transaction has committed and given its connection back, or at once
 * if there is none. Hooks run in order, before the call resolves. Their errors are logged.
 *
 * @example
 * import { afterCommit } from "wrapkit/db";
 *
 * afterCommit(() => console.log("The order is stored."));
 */
export function afterCommit(hook: () => unknown): void {
  readOption("afterCommit", "hook", callback, hook);
  const transaction = currentScope()?.innermost;
  transaction?.checkOpen();
  if (transaction) transaction.hooks.push(hook);
  else void pendingWork().count(asHooks(carriedRun(), () => runHook("An afterCommit hook", hook)));
}
