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

export {};
