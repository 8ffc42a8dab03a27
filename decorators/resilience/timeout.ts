import {
  currentCall,
  defineDecorator,
  option,
  type Callbacks,
  type Checked,
  type Decorator,
  type Duration,
  type FromInstance,
  type Member,
  type Method,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { TimeLimit } from "../../src/resilience/time-limit.js";

export type Timeout = <At extends Where, This>(
  duration: FromInstance<Duration, ThisAt<At, This>>,
  options?: Switchable,
) => Decorator<
  never,
  PromiseLike<unknown>,
  unknown extends This ? never : Callbacks<At, This, unknown[]>,
  At
>;

const rules = { duration: option.fromInstance(option.positiveDuration) };

function withTimeLimit(
  fn: Method,
  { duration }: Checked<typeof rules, "duration">,
  member: Member,
): Method {
  return function (...args) {
    return new TimeLimit(currentCall(member, this, args), duration(this), !duration.varies).run(fn);
  };
}

/**
 * Rejects with `TimeoutError` when a call takes too long, and aborts its work: through the signal
 * that the caller passed, or else through `callSignal()`.
 *
 * @example
 * class Feed {
 *   @timeout("2s")
 *   async load(url: string, signal = callSignal() ?? null) {
 *     return fetch(url, { signal });
 *   }
 * }
 */
export const timeout: Timeout = defineDecorator("timeout", withTimeLimit, {
  rules,
  argument: "duration",
  required: ["duration"],
  on: ["method"],
  asyncOnly: true,
});
