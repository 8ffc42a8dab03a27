import { injectable } from "../core/base/rules.js";
import { isFunction, propertyOf } from "../core/base/values.js";
import { valueKey } from "../core/call/by-value.js";
import { askStore, MAX_KEY_LENGTH } from "../core/call/store-timeout.js";

/** Any limiter of rate-limiter-flexible. */
export interface Limiter {
  consume(key: string): Promise<unknown>;
}

export const limiterOption = injectable<Limiter>("a rate-limiter-flexible limiter", (value) =>
  isFunction(value.consume),
);

/** A string or a number is the limiter's key as it is, so that `limiter.get(key)` finds it. */
export function limiterKey(owner: string, key: unknown = "*"): string {
  const isPlain =
    typeof key === "number" || (typeof key === "string" && key.length <= MAX_KEY_LENGTH);
  return isPlain ? String(key) : valueKey(owner, [key], MAX_KEY_LENGTH);
}

/** Takes a point and gives 0, or gives the milliseconds to wait. It rejects if the store fails. */
export function consume(limiter: Limiter, key: string, storeTimeout: number): Promise<number> {
  return askStore(storeTimeout, () => limiter.consume(key)).then(
    () => 0,
    (refusal: unknown) => {
      const wait = propertyOf(refusal, "msBeforeNext");
      if (typeof wait !== "number") throw refusal;
      return Math.max(wait, 1);
    },
  );
}
