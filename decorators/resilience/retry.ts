import {
  isThenable,
  streamable,
  type Applicable,
  type Callbacks,
  type Checked,
  type Decorator,
  type Member,
  type Method,
  type ResultAt,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { perCallOptions } from "../../src/core/base/options.js";
import { Moment, tick } from "../../src/core/base/time.js";
import type { Form } from "../../src/core/base/types.js";
import { carry, context } from "../../src/core/call/context.js";
import { pendingWork } from "../../src/core/call/pending.js";
import { frameAt, placeOf } from "../../src/core/call/place.js";
import { defineStateless } from "../../src/core/define/define-decorator.js";
import { warnIfLazy } from "../../src/core/log/warnings.js";
import { endRun } from "../../src/core/stream/open-stream.js";
import { givenUpBy } from "../../src/resilience/given-up.js";
import { Retries, type FirstAttempt } from "../../src/resilience/retries.js";
import { retryRules, withDefaults, type RetryOptions } from "../../src/resilience/retry-options.js";

export type Retry = Applicable<"class", unknown, never, "streams"> &
  (<At extends Where, This, Result, Given extends keyof RetryOptions = never>(
    options?: RetryOptions<ThisAt<At, This>, ResultAt<At, Result>, Form> & {
      [Name in Given]?: unknown;
    },
  ) => Decorator<
    "class",
    [Given & ("delay" | "beforeRetry")] extends [never] ? unknown : PromiseLike<unknown>,
    Callbacks<At, This, unknown[], Result>,
    At,
    "streams"
  >);

/** The reaction to a first attempt that succeeds in a run of its own. */
function succeed(this: FirstAttempt, value: unknown): unknown {
  endRun(this.run!, value);
  return this.pending.end(value);
}

function withRetry(fn: Method, options: Checked<typeof retryRules>, member: Member): Method {
  if (member.stream && options.until)
    throw new TypeError(
      `@retry: until cannot judge the stream of ${member.label}. Throw before the first item.`,
    );
  const policyOf = perCallOptions(options, withDefaults);
  const givenUp = givenUpBy(options);
  const place = placeOf(member);
  const goOn = (first: FirstAttempt, failed: boolean, value: unknown): unknown =>
    new Retries(fn, member, givenUp, first).after({ failed, value });

  function goOnLater(this: FirstAttempt, failed: boolean, value: unknown): Promise<unknown> {
    return new Retries(fn, member, givenUp, this).later({ failed, value });
  }

  return function (...args) {
    const policy = policyOf(this);
    const pending = pendingWork();
    // Until calls are followed nothing can commit, so the first attempt needs no frame.
    const run = context.storage && frameAt(place, place.depth, args).begin(place.depth);
    const first: FirstAttempt = {
      self: this,
      args,
      policy,
      start: policy.within === undefined ? undefined : new Moment(),
      tick: tick(),
      above: context.active,
      run,
      pending,
      promise: undefined,
    };
    let result: unknown;
    try {
      result = run ? carry(run, run, fn, this, args) : Reflect.apply(fn, this, args);
    } catch (error) {
      return goOn(first, true, error);
    }
    if (!isThenable(result)) {
      if (policy.until) return goOn(first, false, result);
      run?.end();
      return result;
    }
    pending.begin();
    // The callbacks are bound: closures made a successful call a third slower.
    return (first.promise = Promise.resolve(result).then(
      policy.until ? goOnLater.bind(first, false) : run ? succeed.bind(first) : pending.end,
      goOnLater.bind(first, true),
    ));
  };
}

/**
 * Calls a method again when it fails, and in the end rethrows the last error. It backs off after
 * a rejection, honours `Retry-After`, and retries a sync throw at once. An `async *` method is tried
 * again only until it has yielded.
 *
 * @example
 * class Prices {
 *   @retry({ attempts: 5, delay: "200ms" }) async latest() {}
 * }
 */
export const retry: Retry = defineStateless("retry", streamable(withRetry), {
  rules: retryRules,
  aliases: { retries: "attempts", maxRetries: "attempts", maxAttempts: "attempts" },
  on: ["method", "class"],
  waits: "after a failure",
  retries: true,
  checkResult: warnIfLazy,
  asyncOnly: ({ delay, beforeRetry }) => (delay ?? beforeRetry) !== undefined,
  keepsFrame: true,
});
