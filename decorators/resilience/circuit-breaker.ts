import { callerOf } from "../../src/core/call/call.js";
import type {
  Applicable,
  Controlled,
  Decorator,
  Switchable,
} from "../../src/core/define/decorator-types.js";
import { defineDecorator } from "../../src/core/define/define-decorator.js";
import { CircuitOpenError } from "../../src/core/base/errors.js";
import { emit, isListening, refusal } from "../../src/core/base/events.js";
import type { CircuitState } from "../../src/core/base/events.js";
import { keyFrom } from "../../src/core/call/keys.js";
import type { Member } from "../../src/core/define/member.js";
import type { Read } from "../../src/core/base/options.js";
import { watchPromise } from "../../src/core/call/follow.js";
import { isThenable, notify } from "../../src/core/base/outcome.js";
import {
  callback,
  numberRule,
  positiveDuration,
  scope,
  wholeNumber,
} from "../../src/core/base/rules.js";
import type { ArgsAt, Callbacks, ThisAt, Where } from "../../src/core/define/site-types.js";
import type { Duration, Method, Scope } from "../../src/core/base/types.js";
import { AdmittedCall } from "../../src/resilience/admitted-call.js";
import { BreakerGroup } from "../../src/resilience/breaker-group.js";

/**
 * The options of {@link circuitBreaker}.
 *
 * @example
 * const options: CircuitBreakerOptions = { rate: 0.5, window: "1m", cooldown: "10s" };
 */
export interface CircuitBreakerOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
> extends Switchable {
  /** Failures in a row that open the circuit. Default: 5, or no limit when `rate` is set. */
  failures?: number | undefined;
  /** The share of failed calls, up to 1, that opens the circuit. */
  rate?: number | undefined;
  /** The time over which `rate` is measured. Default: 1 minute. */
  window?: Duration | undefined;
  /** The calls that `window` must hold before `rate` counts. Default: 10. */
  minimumCalls?: number | undefined;
  /** How long the circuit stays open before one trial call. Default: 30 s. */
  cooldown?: Duration | undefined;
  /** Whether an error counts as a failure. Default: all but a caller's fault. */
  when?: ((this: This, error: unknown) => boolean) | undefined;
  /** Hears of each change of state. */
  onChange?: ((state: CircuitState, previous: CircuitState, key: unknown) => unknown) | undefined;
  /** Gives each key a circuit of its own. A key is one value, or an array of them. */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /** Default: `"class"`. */
  scope?: Scope | undefined;
}

/**
 * What `circuitBreaker.of(…)` returns. With `key` it covers every circuit, and `state` is the worst.
 *
 * @example
 * const isHealthy = (breaker: CircuitBreakerControls) => breaker.state === "closed";
 */
export interface CircuitBreakerControls {
  readonly state: CircuitState;
  /** Opens the circuit for one `cooldown`. */
  open(): void;
  /** Closes the circuit and forgets its failures. */
  reset(): void;
}

export type CircuitBreaker = Applicable &
  (<At extends Where, This, Args extends unknown[]>(
    options?: CircuitBreakerOptions<ThisAt<At, This>, ArgsAt<At, Args>>,
  ) => Decorator<never, unknown, Callbacks<At, This, Args>, At>) &
  Controlled<CircuitBreakerControls>;

const rules = {
  failures: wholeNumber(1),
  rate: numberRule("above 0 and at most 1", (n) => n > 0 && n <= 1),
  window: positiveDuration,
  minimumCalls: wholeNumber(1),
  cooldown: positiveDuration,
  when: callback,
  onChange: callback,
  key: callback,
  scope,
};

type Options = Read<typeof rules>;

function createCircuits(options: Options, label: string): BreakerGroup {
  const { rate, window = 60_000, minimumCalls = 10, cooldown = 30_000, onChange } = options;
  const { failures = rate === undefined ? 5 : Infinity } = options;
  return new BreakerGroup(
    { failures, rate, window, minimumCalls, cooldown },
    (state, previous, key) => {
      if (onChange) notify(onChange, undefined, state, previous, key);
      if (isListening()) emit({ type: "breaker-change", label, state, previous });
    },
  );
}

function withBreaker(fn: Method, options: Options, member: Member<CircuitBreakerControls>): Method {
  const { key, when } = options;
  const circuitsOf = member.state(
    () => createCircuits(options, member.label),
    options.scope ?? "class",
  );
  member.controls((self) => ({
    get state(): CircuitState {
      return circuitsOf(self).state;
    },
    open: () => circuitsOf(self).open(),
    reset: () => circuitsOf(self).reset(),
  }));

  return function (...args) {
    const breaker = circuitsOf(this).get(key && keyFrom(key, this, args));
    const ticket = breaker.admit();
    if (ticket === undefined) throw refusal(new CircuitOpenError(member.label, breaker.retryAfter));

    const call = new AdmittedCall(when, breaker, ticket, callerOf(member, this, args));
    let result: unknown;
    try {
      result = Reflect.apply(fn, this, args);
    } catch (error) {
      return call.fail(error);
    }
    if (!isThenable(result)) return call.succeed(result);
    // An async method's promise has no extra members to look for.
    if (!member.async) return watchPromise(result, call.settle.bind(call));
    return result.then(call.succeed.bind(call), call.fail.bind(call));
  };
}

/**
 * Stops calling a method that keeps failing. While the circuit is open, calls are refused with
 * `CircuitOpenError`; after the cooldown one trial decides whether it closes.
 *
 * @example
 * class Payments {
 *   @circuitBreaker({ failures: 3, cooldown: "10s" }) async charge(cents: number) {}
 * }
 * circuitBreaker.of(Payments, "charge").state; // "closed"
 */
export const circuitBreaker: CircuitBreaker = defineDecorator("circuitBreaker", withBreaker, {
  rules,
  aliases: { threshold: "failures", resetTimeout: "cooldown", halfOpenAfter: "cooldown" },
  conflict: ({ rate, window, minimumCalls }) =>
    rate === undefined && (window ?? minimumCalls)
      ? "window and minimumCalls need rate"
      : undefined,
  on: ["method"],
});
