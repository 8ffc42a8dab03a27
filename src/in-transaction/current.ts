/** What decorators need to know of the transactions that a call was made in. */
export interface TransactionScope {
  /** The tick at which the first of them began. They may see the rows as they were then. */
  readonly began: number;
  /** Whether the call has outlived every one of them. */
  readonly isOver: boolean;
  /** Whether another attempt after this error could only fail, so that the whole has to be tried again. */
  stopsRetry(error: unknown): boolean;
  /** Puts an action off until after each commit, also an unknown one. It gives `false` if one of the transactions has ended, so that the action is due now. */
  putOff(action: () => unknown): boolean;
  /** Hears, once all the transactions have ended, whether all of them committed. */
  onEnd(listener: (committed: boolean) => void): void;
}

/** Empty until `wrapkit/db` fills it, so that no other program pays for an `AsyncLocalStorage`. */
export const transactionSlot: {
  current?: () => TransactionScope | undefined;
  outside?: <Result>(work: () => Result) => Result;
} = { current: undefined, outside: undefined };

export function currentTransaction(): TransactionScope | undefined {
  return transactionSlot.current?.();
}

/** Does something now, or inside a transaction after its commit. */
export function whenCommitted(action: () => Promise<void>): Promise<void> {
  return currentTransaction()?.putOff(action) ? Promise.resolve() : action();
}

// The traits by which `@transactional` and `@idempotent` judge the other decorators of a stack.
/** @internal */
declare module "../core/define/traits.js" {
  interface DecoratorTraits {
    /** Whether the decorator runs a failed call again. */
    readonly retries?: boolean;
    /** Whether the decorator holds a lock that would end before a transaction of this database does. */
    readonly locksOutside?: (options: Readonly<Record<string, unknown>>, db: unknown) => boolean;
  }
}
