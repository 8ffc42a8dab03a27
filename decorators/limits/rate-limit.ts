import { currentCall, defineDecorator, keyFrom, option } from "../authoring/index.js";
import type { ArgsAt, Call, Callbacks, Checked, Decorator, Duration } from "../authoring/index.js";
import type { Member, Method, Scope, Switchable, ThisAt, Where } from "../authoring/index.js";
import { RateLimitError } from "../../src/core/base/errors.js";
import { refusal } from "../../src/core/base/events.js";
import { IdleMap } from "../../src/core/base/idle-map.js";
import type { Injectable } from "../../src/core/base/types.js";
import { consume, limiterKey, limiterOption, type Limiter } from "../../src/limits/limiter.js";
import { RateWindow } from "../../src/limits/rate-window.js";

interface LocalLimit {
  /** The most calls in any `per`. */
  limit: number;
  per: Duration;
  /** Default: `"class"`. */
  scope?: Scope | undefined;
  limiter?: undefined;
}

interface SharedLimit<This> {
  /** Keeps the count in place of `limit` and `per`, as over Redis. Makes the decorator async-only. */
  limiter: Injectable<Limiter, This>;
  /** Admits calls while the limiter's store fails. Default: `false`, which refuses them. */
  failOpen?: boolean | undefined;
  /** How long the limiter's store may take before it counts as failed. Default: 1 s. */
  storeTimeout?: Duration | undefined;
  limit?: undefined;
  per?: undefined;
}

/**
 * The options of {@link rateLimit}.
 *
 * @example
 * const options: RateLimitOptions = { limit: 10, per: "1s", wait: true };
 */
export type RateLimitOptions<This = unknown, Args extends unknown[] = unknown[]> = Switchable &
  (LocalLimit | SharedLimit<This>) & {
    /** Gives each key a limit of its own. A key is one value, or an array of them. */
    key?: ((this: This, ...args: Args) => unknown) | undefined;
    /** Queues calls in place of refusing them. Makes the decorator async-only. Default: `false`. */
    wait?: boolean | undefined;
  };

export type RateLimit = <
  At extends Where,
  This,
  Args extends unknown[],
  Wait extends boolean | undefined = false,
  Limit = undefined,
>(
  options: RateLimitOptions<ThisAt<At, This>, ArgsAt<At, Args>> & { wait?: Wait; limit?: Limit },
) => Decorator<
  [Wait, Limit] extends [false | undefined, number] ? "generator" : never,
  [Wait, Limit] extends [false | undefined, number] ? unknown : PromiseLike<unknown>,
  Callbacks<At, This, Args>,
  At
>;

const rules = {
  limit: option.wholeNumber(1),
  per: option.positiveDuration,
  key: option.callback,
  wait: option.flag,
  scope: option.scope,
  limiter: limiterOption,
  failOpen: option.flag,
  storeTimeout: option.positiveDuration,
};

type Options = Checked<typeof rules>;

function createWindows(limit: number, per: number): IdleMap<RateWindow> {
  return new IdleMap(
    () => new RateWindow(limit, per),
    (window) => window.idle,
    per,
  );
}

function withLocalLimit(fn: Method, options: Options, member: Member): Method {
  const { limit, per, key, wait } = options;
  const windowsOf = member.state(() => createWindows(limit!, per!), options.scope ?? "class");
  return function (...args) {
    const window = windowsOf(this).get(key && keyFrom(key, this, args));
    const retryAfter = window.take();
    if (retryAfter === 0) return Reflect.apply(fn, this, args);
    if (!wait) throw refusal(new RateLimitError(member.label, retryAfter));
    const call = currentCall(member, this, args);
    return call.wait((admit) => window.enqueue(admit)).then(() => call.run(fn));
  };
}

function withSharedLimit(fn: Method, options: Options, member: Member): Method {
  const { key, wait, failOpen, storeTimeout = 1000 } = options;
  const storeFailed = (cause: unknown): number => {
    if (failOpen) return 0;
    throw refusal(new RateLimitError(member.label, 1000, { cause }));
  };
  const admit = async (call: Call): Promise<unknown> => {
    const limiter = options.limiter!(call.self);
    const name = limiterKey(`@rateLimit on ${member.label}`, key?.call(call.self, ...call.args));
    for (;;) {
      call.throwIfAborted();
      const retryAfter = await call.race(consume(limiter, name, storeTimeout).catch(storeFailed));
      if (retryAfter === 0) return call.run(fn);
      if (!wait) throw refusal(new RateLimitError(member.label, retryAfter));
      await call.sleep(retryAfter);
    }
  };
  return function (...args) {
    return admit(currentCall(member, this, args));
  };
}

function conflict(options: Options): string | undefined {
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
  (fn, options: Options, member) =>
    (options.limiter ? withSharedLimit : withLocalLimit)(fn, options, member),
  {
    rules,
    aliases: { points: "limit", max: "limit", duration: "per", window: "per", interval: "per" },
    conflict,
    on: ["method", "generator"],
    asyncOnly: ({ wait, limiter }) => wait === true || limiter !== undefined,
  },
);
