import {
  defineDecorator,
  isThenable,
  keyFrom,
  option,
  streamable,
  type Applicable,
  type ArgsAt,
  type Callbacks,
  type Checked,
  type Controlled,
  type Decorator,
  type Duration,
  type FromInstance,
  type Member,
  type Method,
  type Scope,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { emit, isListening, refusal, type CircuitState } from "../../src/events/events.js";
import { perCallOptions, readOption } from "../../src/core/base/options.js";
import { followPromise, notify } from "../../src/core/base/outcome.js";
import { numberRule } from "../../src/core/base/rules.js";
import type { Form } from "../../src/core/base/types.js";
import { isObject } from "../../src/core/base/values.js";
import { isThisOf } from "../../src/core/define/controls.js";
import type { KeyCheck, KeyVerdict, NoProblem } from "../../src/keys/key-check.js";
import { reportedState } from "../../src/core/define/state.js";
import { warnIfLazy } from "../../src/core/log/warnings.js";
import type { BreakerPolicy } from "../../src/resilience/breaker.js";
import { BreakerCall } from "../../src/resilience/breaker-call.js";
import { BreakerGroup } from "../../src/resilience/breaker-group.js";
import { WaitingCall } from "../../src/core/call/waiting-call.js";

/**
 * The options of {@link circuitBreaker}.
 *
 * @example
 * const options: CircuitBreakerOptions = { rate: 0.5, window: "1m", cooldown: "10s" };
 */
export interface CircuitBreakerOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
  In extends Form = "literal",
> extends Switchable {
  /** Failures in a row that open the circuit. Default: 5, or no limit when `rate` is set. */
  failures?: FromInstance<number, This, In> | undefined;
  /** The share of failed calls, up to 1, that opens the circuit. */
  rate?: FromInstance<number, This, In> | undefined;
  /** The time over which `rate` is measured. Default: 1 minute. */
  window?: FromInstance<Duration, This, In> | undefined;
  /** The calls that `window` must hold before `rate` counts. Default: 10. */
  minimumCalls?: FromInstance<number, This, In> | undefined;
  /** How long the circuit stays open before one trial call. Default: 30 s. */
  cooldown?: FromInstance<Duration, This, In> | undefined;
  /** Whether an error counts as a failure. Default: all but a caller's fault. */
  when?: ((this: This, error: unknown) => boolean) | undefined;
  /** Hears of each change of state. */
  onChange?: ((state: CircuitState, previous: CircuitState, key: unknown) => unknown) | undefined;
  /** Gives each key a circuit of its own. A key is one value, or an array of them. */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /** `"shared"` gives one state to all that this decorator value decorates. Default: `"class"`. */
  scope?: Scope | "shared" | undefined;
}

/**
 * What `circuitBreaker.of(…)` returns. With `key` it covers every circuit, and `state` is the worst.
 *
 * @example
 * const isHealthy = (breaker: CircuitBreakerControls) => breaker.state === "closed";
 */
export interface CircuitBreakerControls {
  readonly state: CircuitState;
  /** The state of one circuit, by what `key` returns for it. */
  stateOf(key: unknown): CircuitState;
  /** Opens the circuit for a time. `Infinity` holds it until `reset()`. */
  open(duration: Duration | undefined): void;
  /** Opens the circuit for one `cooldown`. */
  open(): void;
  /** Closes the circuit and forgets its failures. */
  reset(): void;
}

export type CircuitBreaker = Applicable<never, unknown, never, "streams"> &
  (<
    At extends Where,
    This,
    Args extends unknown[],
    Key = unknown,
    Verdict extends KeyVerdict<Key> = NoProblem,
  >(
    options?: CircuitBreakerOptions<ThisAt<At, This>, ArgsAt<At, Args>, Form> &
      KeyCheck<Key, Verdict>,
  ) => Decorator<never, unknown, Callbacks<At, This, Args>, At, "streams">) &
  Controlled<CircuitBreakerControls>;

const rules = {
  failures: option.fromInstance(option.wholeNumber(1)),
  rate: option.fromInstance(numberRule("above 0 and at most 1", (n) => n > 0 && n <= 1)),
  window: option.fromInstance(option.positiveDuration),
  minimumCalls: option.fromInstance(option.wholeNumber(1)),
  cooldown: option.fromInstance(option.positiveDuration),
  when: option.syncCallback,
  onChange: option.callback,
  key: option.syncCallback,
  scope: option.scopeOrShared,
};

type Options = Checked<typeof rules>;

function policyFrom(given: Partial<BreakerPolicy>): BreakerPolicy {
  const { rate, window = 60_000, minimumCalls = 10, cooldown = 30_000 } = given;
  const { failures = rate === undefined ? 5 : Infinity } = given;
  return { failures, rate, window, minimumCalls, cooldown };
}

function createCircuits({ onChange, cooldown, key }: Options, label: string): BreakerGroup {
  // Controls may come before any call, and so before an instance can be asked for the cooldown.
  const policy = policyFrom({ cooldown: cooldown?.varies ? Infinity : cooldown?.(undefined) });
  return new BreakerGroup(policy, key !== undefined, (state, previous, key) => {
    if (onChange) notify(onChange, undefined, state, previous, key);
    if (isListening()) emit({ type: "breaker-change", label, state, previous });
  });
}

function withBreaker(fn: Method, options: Options, member: Member<CircuitBreakerControls>): Method {
  const { key, when } = options;
  const policyOf = perCallOptions(options, policyFrom);
  const circuitsOf = reportedState(
    member,
    () => createCircuits(options, member.label),
    options.scope,
  );
  member.controls((self) => ({
    get state(): CircuitState {
      return circuitsOf(self).state;
    },
    stateOf: (given) => circuitsOf(self).stateOf(keyFrom(() => given, self, [])),
    open(given?: Duration): void {
      if (policyOf.varies && isThisOf(member, self)) circuitsOf(self).adopt(policyOf(self));
      // As a listener or a timer's callback, `open` is given an event, which is no duration.
      const isGiven = given !== undefined && !isObject(given);
      circuitsOf(self).open(
        isGiven ? readOption("open", "duration", option.duration, given) : undefined,
      );
    },
    reset: () => circuitsOf(self).reset(),
  }));

  return function (...args) {
    const breaker = circuitsOf(this).get(key && keyFrom(key, this, args), policyOf(this));
    const ticket = breaker.admit();
    if (ticket === undefined) throw refusal(breaker.refuse(member.label));

    const admitted = new BreakerCall(when, breaker, ticket, new WaitingCall(member, this, args));
    let result: unknown;
    try {
      result = Reflect.apply(fn, this, args);
    } catch (error) {
      return admitted.fail(error);
    }
    if (!isThenable(result)) return admitted.succeed(result);
    // Only a method that is not async can return a promise with extra members, which must be kept.
    if (!member.async) {
      return followPromise(result, (failed, outcome) =>
        failed ? admitted.fail(outcome) : admitted.succeed(outcome),
      );
    }
    return result.then(admitted.succeed.bind(admitted), admitted.fail.bind(admitted));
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
export const circuitBreaker: CircuitBreaker = defineDecorator(
  "circuitBreaker",
  streamable(withBreaker),
  {
    rules,
    aliases: { threshold: "failures", resetTimeout: "cooldown", halfOpenAfter: "cooldown" },
    conflict: ({ rate, window, minimumCalls }) =>
      rate === undefined && (window ?? minimumCalls)
        ? "window and minimumCalls need rate"
        : undefined,
    on: ["method"],
    refuses: ["CIRCUIT_OPEN"],
    waits: false,
    checkResult: warnIfLazy,
    keepsFrame: true,
  },
);
