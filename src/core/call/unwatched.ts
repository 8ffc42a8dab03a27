import { WeakList } from "../base/collections.js";
import { isPromise } from "../base/outcome.js";
import { pendingWork, renewable } from "./pending.js";

/** Promises that may still be running, and that nothing listens to yet. */
const unwatched = /* @__PURE__ */ renewable((): { promises?: WeakList<Promise<unknown>> } => ({}));

/**
 * Counts what a method returned as running work. Return what this returns.
 *
 * @param isFresh Whether an `async` function made the result. Any other promise may be one that the
 * method has handled, so it is left alone until a drain: a derived promise would be reported as
 * unhandled, and a listener would hide a rejection that nobody handles.
 */
export function countResult<Result>(result: Result, isFresh: boolean): Result {
  if (isFresh) return pendingWork().count(result);
  if (isPromise(result)) (unwatched().promises ??= new WeakList()).add(result);
  return result;
}

export function hasUnwatched(): boolean {
  return unwatched().promises !== undefined;
}

/** Starts to count the promises that were left alone. */
export function countUnwatched(): void {
  const pending = pendingWork();
  for (const promise of unwatched().promises?.items() ?? []) {
    pending.begin();
    promise.then(pending.end, pending.end);
  }
  unwatched().promises = undefined;
}
