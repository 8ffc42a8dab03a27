import { currentCall, defineDecorator, option } from "../authoring/index.js";
import type { Decorator, Duration, Member, Method, Switchable } from "../authoring/index.js";
import { TimeLimit } from "../../src/resilience/time-limit.js";

export type Timeout = (
  duration: Duration,
  options?: Switchable,
) => Decorator<never, PromiseLike<unknown>>;

function withTimeLimit(fn: Method, { duration }: { duration: number }, member: Member): Method {
  return function (...args) {
    return new TimeLimit(currentCall(member, this, args), duration).run(fn);
  };
}

/**
 * Rejects with `TimeoutError` when a call takes too long, and aborts its work: through the signal
 * that the caller passed, or else through `callSignal()`.
 *
 * @example
 * class Feed {
 *   @timeout("2s")
 *   async load(url: string, signal = callSignal()) {
 *     return fetch(url, { signal });
 *   }
 * }
 */
export const timeout: Timeout = defineDecorator("timeout", withTimeLimit, {
  rules: { duration: option.positiveDuration },
  argument: "duration",
  required: ["duration"],
  on: ["method"],
  asyncOnly: true,
});
