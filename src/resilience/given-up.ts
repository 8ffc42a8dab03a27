import { getOrCreate } from "../core/base/collections.js";
import { isObject, withReasons } from "../core/base/values.js";

/**
 * The errors that one `@retry` gave up on. Where its methods call one another, as on a class, the
 * outer call would otherwise repeat all of the inner call's attempts.
 */
export class GivenUp {
  /** For each error, the tick at which the latest call that gave up on it began. */
  readonly #began = new WeakMap<object, number>();

  add(error: unknown, began: number): void {
    if (isObject(error)) this.#began.set(error, Math.max(began, this.#began.get(error) ?? 0));
  }

  /**
   * Whether a call that began after `since` gave up on the error, or on a cause of it. An earlier
   * call is no part of the attempt, though it may fail with the same error object, as of a shared login.
   */
  has(error: unknown, since: number): boolean {
    return withReasons(error).some((each) => (this.#began.get(each) ?? 0) > since);
  }
}

const byOptions = new WeakMap<object, GivenUp>();

/** Each use of `@retry` has an options object of its own, however many methods it is on. */
export function givenUpBy(options: object): GivenUp {
  return getOrCreate(byOptions, options, () => new GivenUp());
}
