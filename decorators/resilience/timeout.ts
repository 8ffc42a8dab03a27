import { Caller } from "../../src/core/caller.js";
import { Cancellation } from "../../src/core/cancellation.js";
import type { Async, Decorator, Switchable } from "../../src/core/decorator-types.js";
import { defineDecorator } from "../../src/core/define-decorator.js";
import { TimeoutError } from "../../src/core/errors.js";
import { emit, isListening } from "../../src/core/events.js";
import type { Member } from "../../src/core/member.js";
import { positiveDuration } from "../../src/core/rules.js";
import { callUnder } from "../../src/core/shared-run.js";
import { Timer } from "../../src/core/time.js";
import type { Duration, Method } from "../../src/core/types.js";

export type Timeout = (duration: Duration, options?: Switchable) => Decorator<never, Async>;

function withDeadline(fn: Method, { duration }: { duration: number }, member: Member): Method {
  return function (...args) {
    const caller = Caller.of(member, this, args);
    return new Promise((resolve, reject) => {
      caller.throwIfAborted();
      const deadline = new Cancellation();
      const fail = (error: unknown): void => {
        timer.cancel();
        stopListening();
        reject(error);
      };
      const abort = (reason: unknown): void => {
        fail(reason);
        deadline.abort(reason);
      };
      const stopListening = caller.onAbort(() => abort(caller.reason));
      const timer = new Timer(duration, () => {
        if (isListening()) emit({ type: "timeout", label: member.label, duration });
        abort(new TimeoutError(member.label, duration));
      });
      try {
        Promise.resolve(callUnder(deadline, fn, caller)).then((value) => {
          timer.cancel();
          stopListening();
          resolve(value);
        }, fail);
      } catch (error) {
        fail(error);
      }
    });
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
