import { callerOf } from "../core/caller.js";
import type { Member } from "../core/member.js";
import type { Method, Scope } from "../core/types.js";
import { ResultCache } from "./result-cache.js";

/**
 * What `once.of(…)` and `cachedProperty.of(…)` return.
 *
 * @example
 * const resetAll = (all: ResetControls[]) => all.forEach((one) => one.reset());
 */
export interface ResetControls {
  /** Forgets the result, so that the next call runs again. */
  reset(): void;
}

const NO_KEY: readonly unknown[] = [];

/** Keeps the first result that is not a failure, whatever the arguments. */
export function singleResult(
  fn: Method,
  { scope }: { readonly scope?: Scope },
  member: Member<ResetControls>,
): Method {
  const cacheOf = member.state(() => new ResultCache(1), scope);
  member.controls((self) => ({ reset: () => cacheOf(self).clear() }));
  return function (...args) {
    const cache = cacheOf(this);
    const found = cache.entries.peek(NO_KEY);
    return found
      ? found.give(member, this, args)
      : cache.load(NO_KEY, fn, callerOf(member, this, args));
  };
}
