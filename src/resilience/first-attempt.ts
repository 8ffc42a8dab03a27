import type { PerCall } from "../core/base/options.js";
import { isThenable } from "../core/base/outcome.js";
import { testMode } from "../core/base/test-mode.js";
import { Moment } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import { Call } from "../core/call/call.js";
import { currentCancellation, type Cancellation } from "../core/call/cancellation.js";
import { ignorable } from "../core/call/ignorable.js";
import type { Member } from "../core/define/member.js";
import { warnIfObservable } from "../core/log/warnings.js";
import { RetryLoop, type RetryPolicy } from "./retry-loop.js";

/** How the first attempt ended. A wait is possible only after one that returned a promise. */
type Ending = "returned" | "threw" | "resolved" | "rejected";

/** Makes a call's first attempt. A `RetryLoop` is set up only if that one will not do. */
export function withRetries(fn: Method, policyOf: PerCall<RetryPolicy>, member: Member): Method {
  /** @param args The call's arguments, followed by the first attempt's result or error. */
  function afterFirst(
    this: unknown,
    ending: Ending,
    policy: RetryPolicy,
    cancellation: Cancellation | undefined,
    start: Moment | undefined,
    ...args: unknown[]
  ): unknown {
    const outcome = { failed: ending === "threw" || ending === "rejected", value: args.pop() };
    const loop = new RetryLoop(fn, policy, new Call(member, this, args, cancellation), start);
    const isSync = ending === "returned" || ending === "threw";
    return isSync ? loop.continueSync(outcome) : loop.continueAsync(outcome);
  }

  function accept(result: unknown): unknown {
    warnIfObservable(member, result);
    return result;
  }

  return function (...args) {
    const policy = policyOf(this);
    const cancellation = currentCancellation();
    const start = policy.within === undefined ? undefined : new Moment();
    let result: unknown;
    try {
      result = Reflect.apply(fn, this, args);
    } catch (error) {
      return afterFirst.call(this, "threw", policy, cancellation, start, ...args, error);
    }
    if (!isThenable(result)) {
      if (!policy.until) return accept(result);
      return afterFirst.call(this, "returned", policy, cancellation, start, ...args, result);
    }
    // The callbacks are bound: closures made a successful call a third slower.
    const outcome = Promise.resolve(result).then(
      policy.until
        ? afterFirst.bind(this, "resolved" as const, policy, cancellation, start, ...args)
        : accept,
      afterFirst.bind(this, "rejected" as const, policy, cancellation, start, ...args),
    );
    return testMode.loaded ? ignorable(outcome) : outcome;
  };
}
