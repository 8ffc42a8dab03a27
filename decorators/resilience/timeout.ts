import { callerOf } from "../../src/core/call/call.js";
import type { Async, Decorator, Switchable } from "../../src/core/define/decorator-types.js";
import { defineDecorator } from "../../src/core/define/define-decorator.js";
import type { Member } from "../../src/core/define/member.js";
import { positiveDuration } from "../../src/core/base/rules.js";
import type { Duration, Method } from "../../src/core/base/types.js";
import { Deadline } from "../../src/resilience/time-limit.js";

export type Timeout = (duration: Duration, options?: Switchable) => Decorator<never, Async>;

function withDeadline(fn: Method, { duration }: { duration: number }, member: Member): Method {
  return function (...args) {
    return new Deadline(callerOf(member, this, args), duration).run(fn);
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
export const timeout: Timeout = defineDecorator("timeout", withDeadline, {
  rules: { duration: positiveDuration },
  argument: "duration",
  required: ["duration"],
  on: ["method"],
  asyncOnly: true,
});
