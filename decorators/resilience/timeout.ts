import { callerOf } from "../../src/core/caller.js";
import type { Async, Decorator, Switchable } from "../../src/core/decorator-types.js";
import { defineDecorator } from "../../src/core/define-decorator.js";
import type { Member } from "../../src/core/member.js";
import { positiveDuration } from "../../src/core/rules.js";
import type { Duration, Method } from "../../src/core/types.js";
import { Deadline } from "../../src/engines/deadline.js";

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
