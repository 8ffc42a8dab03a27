import {
  currentCall,
  defineDecorator,
  keyFrom,
  option,
  streamable,
  type ArgsAt,
  type Call,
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
import { QueueFullError, RateLimitError } from "../../src/failures/decorator-errors.js";
import { refusal } from "../../src/events/events.js";
import { perCallOptions, readOption } from "../../src/core/base/options.js";
import { numberRule } from "../../src/core/base/rules.js";
import type { Form, Injectable } from "../../src/core/base/types.js";
import { noop } from "../../src/core/base/values.js";
import type { KeyCheck, KeyVerdict, NoProblem } from "../../src/keys/key-check.js";
import { reportedState } from "../../src/core/define/state.js";
import { countResult } from "../../src/core/call/unwatched.js";
import {
  consume,
  limiterKey,
  limiterOption,
  limiterRefusal,
  limitOf,
  noteAnswer,
  type Limiter,
  type LimiterAnswer,
} from "../../src/limits/limiter.js";
import { LimiterQueue, type LimiterRequest } from "../../src/limits/limiter-queue.js";
import { RateLanes, type RateLane } from "../../src/limits/rate-lanes.js";
import { RateWindow } from "../../src/limits/rate-window.js";
import { blameCaller } from "../../src/failures/worth-retrying.js";

interface LocalLimit<This, In extends Form> {
  /** The most calls in any `per`. */
  limit: FromInstance<number, This, In>;
  per: FromInstance<Duration, This, In>;
  /** `"shared"` gives one state to all that this decorator value decorates. Default: `"class"`. */
  scope?: Scope | "shared" | undefined;
  limiter?: undefined;
}

interface LimiterLimit<This, In extends Form> {
  /** Keeps the count in place of `limit` and `per`, as over Redis. Makes the decorator async-only. */
  limiter: Injectable<Limiter, This>;
  /** Admits calls while the limiter's store fails. Default: `false`, which refuses them. */
  failOpen?: boolean | undefined;
  /** How long the limiter's store may take before it counts as failed. Default: 1 s. */
  storeTimeout?: FromInstance<Duration, This, In> | undefined;
  limit?: undefined;
  per?: undefined;
}

/**
 * The options of {@link rateLimit}.
 *
 * @example
 * const options: RateLimitOptions = { limit: 10, per: "1s", wait: true };
 */
export type RateLimitOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
  In extends Form = "literal",
> = Switchable &
  (LocalLimit<This, In> | LimiterLimit<This, In>) & {
    /** Gives each key a limit of its own. A key is one value, or an array of them. */
    key?: ((this: This, ...args: Args) => unknown) | undefined;
    /** Queues calls in place of refusing them. Makes the decorator async-only. Default: `false`. */
    wait?: boolean | undefined;
    /** With `wait`: how many calls may wait, for each key. More get `QueueFullError`. Default: no bound. */
    queue?: FromInstance<number, This, In> | undefined;
    /** How much of the limit a call uses. More than the whole limit is a `RangeError`. Default: 1. */
    cost?: ((this: This, ...args: Args) => number) | undefined;
  };

/**
 * What `rateLimit.of(…)` returns. It covers every key, in this process.
 *
 * @example
 * const isBackedUp = ({ queued }: RateLimitControls) => queued > 100;
 */
export interface RateLimitControls {
  readonly queued: number;
  /** Forgets the calls so far. A `limiter` keeps its own count. */
  reset(): void;
}

export type RateLimit = (<
  At extends Where,
  This,
  Args extends unknown[],
  Wait extends boolean | undefined = false,
  Outside = undefined,
  Key = unknown,
  Verdict extends KeyVerdict<Key> = NoProblem,
>(
  options: RateLimitOptions<ThisAt<At, This>, ArgsAt<At, Args>, Form> & {
    wait?: Wait;
  } & { limiter?: Outside } & KeyCheck<Key, Verdict>,
) => Decorator<
  [Wait, Outside] extends [false | undefined, undefined] ? "generator" : never,
  [Wait, Outside] extends [false | undefined, undefined] ? unknown : PromiseLike<unknown>,
  Callbacks<At, This, Args>,
  At,
  "streams"
>) &
  Controlled<RateLimitControls>;

const rules = {
  limit: option.fromInstance(option.wholeNumber(1)),
  per: option.fromInstance(option.positiveDuration),
  key: option.syncCallback,
  wait: option.flag,
  queue: option.fromInstance(option.wholeNumber(0)),
  cost: option.syncCallback,
  scope: option.scopeOrShared,
  limiter: limiterOption,
  failOpen: option.flag,
  storeTimeout: option.fromInstance(option.positiveDuration),
};

type Options = Checked<typeof rules>;

const costRule = numberRule("zero or more", (n) => n >= 0 && n < Infinity);

/** What a call costs. One that costs more than the limit could never be admitted. */
function costOf(cost: Method, self: unknown, args: readonly unknown[], limit: number): number {
  const given: unknown = Reflect.apply(cost, self, args);
  try {
    const asked = readOption("@rateLimit", "cost", costRule, given);
    if (asked <= limit) return asked;
    throw new RangeError(`@rateLimit: cost must be at most the limit of ${limit}, got ${asked}`);
  } catch (error) {
    throw blameCaller(error);
  }
}

function lanesFor<Lane extends RateLane>(
  member: Member<RateLimitControls>,
  { scope }: Options,
): (self: unknown) => RateLanes<Lane> {
  const lanesOf = reportedState(member, () => new RateLanes<Lane>(), scope);
  member.controls((self) => ({
    get queued(): number {
      return lanesOf(self).queued;
    },
    reset: () => lanesOf(self).reset(),
  }));
  return lanesOf;
}

function checkRoom({ queued }: RateLane, queue: number, member: Member): void {
  if (queued >= queue) throw refusal(new QueueFullError(member.label, queue));
}

function withLocalLimit(fn: Method, options: Options, member: Member<RateLimitControls>): Method {
  const { key, wait, cost } = options;
  const rateOf = perCallOptions(options, ({ limit, per, queue = Infinity }) => ({
    limit: limit!,
    per: per!,
    queue,
  }));
  const windowsOf = lanesFor<RateWindow>(member, options);
  return function (...args) {
    const rate = rateOf(this);
    const points = cost ? costOf(cost, this, args, rate.limit) : 1;
    const windows = windowsOf(this);
    const name = key && keyFrom(key, this, args);
    const window = windows.get(name) ?? windows.keep(name, new RateWindow(rate));
    window.rate = rate;
    const retryAfter = window.take(points);
    if (retryAfter === 0) {
      const result: unknown = Reflect.apply(fn, this, args);
      return wait ? countResult(result, member.async) : result;
    }
    if (!wait) throw refusal(new RateLimitError(member.label, retryAfter));
    checkRoom(window, rate.queue, member);
    const call = currentCall(member, this, args);
    return window.enqueue(call, points, () => call.run(fn));
  };
}

function withLimiter(fn: Method, options: Options, member: Member<RateLimitControls>): Method {
  const { key, wait, cost, failOpen = false } = options;
  const limitsOf = perCallOptions(options, ({ storeTimeout = 1000, queue = Infinity }) => ({
    storeTimeout,
    queue,
  }));
  const queuesOf = lanesFor<LimiterQueue>(member, options);

  async function admit(call: Call): Promise<unknown> {
    const { self, args } = call;
    const { storeTimeout, queue } = limitsOf(self);
    const limiter = options.limiter!(self);
    const name = limiterKey(`@rateLimit on ${member.label}`, key?.call(self, ...args));
    const points = cost && costOf(cost, self, args, limitOf(limiter));
    const ask: LimiterRequest = () =>
      consume(limiter, name, points, storeTimeout).then((answer) =>
        noteAnswer(limiter, answer, member, failOpen),
      );
    // Instances may have limiters of their own, whose queues are separate.
    const lane = keyFrom(() => [limiter, name], self, []);
    const queues = queuesOf(self);
    call.throwIfStopped();

    const enqueue = (firstWait: number): Promise<unknown> => {
      const line = queues.get(lane) ?? queues.keep(lane, new LimiterQueue(failOpen));
      checkRoom(line, queue, member);
      return line.enqueue(call, ask, firstWait, () => call.run(fn));
    };
    const act = (answer: LimiterAnswer): unknown => {
      call.throwIfStopped();
      if ("failure" in answer ? failOpen : answer.wait === 0) return call.run(fn);
      if (wait && "wait" in answer && answer.wait < Infinity) return enqueue(answer.wait);
      throw limiterRefusal(member.label, answer);
    };
    if (queues.get(lane)?.queued) return enqueue(0);

    // The answer is acted on as it comes, so that calls queue in their order, with or without a
    // signal. Only the wait for the answer is raced, and not the run.
    const answered = ask();
    const acted = answered.then(act);
    acted.catch(noop);
    await call.race(answered);
    return acted;
  }

  return function (...args) {
    return admit(currentCall(member, this, args));
  };
}

function mayWait({ wait, limiter }: Options): boolean {
  return wait === true || limiter !== undefined;
}

function conflict(options: Options): string | undefined {
  if (options.queue && !options.wait) return "queue needs wait";
  const foreign = options.limiter ? ["limit", "per", "scope"] : ["failOpen", "storeTimeout"];
  const stray = foreign.find((name) => name in options);
  if (stray) return `${stray} ${options.limiter ? "cannot go with" : "needs"} limiter`;
  if (options.limiter ?? (options.limit && options.per)) return undefined;
  return "give limit and per, or a limiter";
}

/**
 * Admits at most `limit` calls in any `per`, and refuses the rest with `RateLimitError` or makes
 * them wait.
 *
 * @example
 * class Login {
 *   @rateLimit({ limit: 5, per: "1m", key: (email) => email }) async attempt(email: string) {}
 * }
 */
export const rateLimit: RateLimit = defineDecorator(
  "rateLimit",
  streamable(
    (fn, options: Options, member: Member<RateLimitControls>) =>
      (options.limiter ? withLimiter : withLocalLimit)(fn, options, member),
    mayWait,
  ),
  {
    rules,
    aliases: { points: "limit", max: "limit", duration: "per", window: "per", interval: "per" },
    conflict,
    on: ["method", "generator"],
    refuses: ({ wait, limiter, queue }) => [
      ...(!wait || limiter ? ["RATE_LIMITED"] : []),
      ...(queue ? ["QUEUE_FULL"] : []),
    ],
    asyncOnly: mayWait,
    keepsFrame: true,
  },
);
