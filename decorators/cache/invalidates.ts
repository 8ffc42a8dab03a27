import {
  currentCall,
  defineDecorator,
  option,
  type ArgsAt,
  type Call,
  type Callbacks,
  type Checked,
  type Decorator,
  type Duration,
  type FromInstance,
  type LateEnd,
  type Member,
  type Method,
  type ResultAt,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import type { CacheStore } from "../../src/cache/cache-store.js";
import {
  STORE_TIMEOUT,
  storeOption,
  tagsToRemoveOption,
  type TagsOption,
} from "../../src/cache/options.js";
import { linkTo } from "../../src/cache/store-link.js";
import { emit, isListening } from "../../src/events/events.js";
import { promiseOf, settled, unwrapOutcome } from "../../src/core/base/outcome.js";
import type { Injectable } from "../../src/core/base/types.js";
import { noop } from "../../src/core/base/values.js";
import { context } from "../../src/core/call/context.js";
import { log } from "../../src/core/log/loggers.js";
import { oneLine } from "../../src/core/log/one-line.js";
import { hideInText } from "../../src/redact/secrets-in-text.js";
import { loggerOption, type Logger } from "../../src/loggers/logger-option.js";
import { whenCommitted } from "../../src/in-transaction/current.js";
import { writesOf } from "../../src/in-transaction/writes.js";

type Tags<This, Args extends unknown[]> =
  readonly string[] | ((this: This, ...args: Args) => readonly string[]);

type ResultTags<This, Args extends unknown[], Result> = (
  this: This,
  result: Result,
  ...args: Args
) => readonly string[];

export type InvalidatesOptions<This, Args extends unknown[], Result> = Switchable & {
  /** Every entry with one of these is removed, however the method ends. A function is asked before it runs. */
  tags?: Tags<This, Args> | undefined;
  /** More tags to remove after a success, such as one with the id that an insert made. */
  resultTags?: ResultTags<This, Args, Result> | undefined;
  /** The store of the `@cached` methods. */
  store: Injectable<CacheStore, This>;
  /** How long to wait for the store. Default: 250 ms. */
  storeTimeout?: FromInstance<Duration, This> | undefined;
  /** Is told of a failure. Default: the configured logger, or the console. */
  logger?: Injectable<Logger, This> | undefined;
} & ({ tags: Tags<This, Args> } | { resultTags: ResultTags<This, Args, Result> });

export type Invalidates = <At extends Where, This, Args extends unknown[], Result = unknown>(
  options: InvalidatesOptions<ThisAt<At, This>, ArgsAt<At, Args>, ResultAt<At, Result>>,
) => Decorator<never, PromiseLike<unknown>, Callbacks<At, This, Args, Result>, At>;

const rules = {
  tags: tagsToRemoveOption,
  resultTags: tagsToRemoveOption,
  store: storeOption,
  storeTimeout: option.fromInstance(option.positiveDuration),
  logger: loggerOption,
};

function withInvalidation(
  fn: Method,
  options: Checked<typeof rules, "store">,
  member: Member,
): Method {
  // No failure here may fail the call, or @retry would repeat a write that was committed.
  const report = (self: unknown, error: unknown): void => {
    if (isListening()) emit({ type: "cache-error", label: member.label, error });
    log(options.logger, self, "error", () => ({
      message: oneLine(
        `${member.label} could not invalidate the cache: ${hideInText(String(error))}`,
      ),
    }));
  };
  const tagsFrom = (
    tags: TagsOption | undefined,
    self: unknown,
    args: readonly unknown[],
    isQuiet = false,
  ): string[] => {
    try {
      return tags?.check(tags.ask(self, args)) ?? [];
    } catch (error) {
      if (!isQuiet) report(self, error);
      return [];
    }
  };

  async function runAndInvalidate(call: Call): Promise<unknown> {
    const { self, args } = call;
    const timeout = options.storeTimeout?.(self) ?? STORE_TIMEOUT;
    const known = tagsFrom(options.tags, self, args);
    const remove = async (end: LateEnd, isQuiet = false): Promise<void> => {
      const more =
        "result" in end ? tagsFrom(options.resultTags, self, [end.result, ...args], isQuiet) : [];
      if (known.length + more.length === 0) return;
      const send = (): Promise<void> =>
        linkTo(options.store(self)).invalidate([...known, ...more], timeout);
      await whenCommitted(() =>
        promiseOf(send).then(noop, (error: unknown) => report(self, error)),
      );
    };
    let end: LateEnd = {};
    // A write may land after its timeout, when the old row has been cached again.
    call.onLateEnd((late) => remove("result" in late ? late : end));
    // At the commit, a decorator in between may have yet to give the result the shape that `resultTags` reads.
    if (context.storage) writesOf(call.frame).removal = (early) => remove(early, true);
    const outcome = await settled(promiseOf(() => call.runWatched(fn)));
    if (!outcome.failed) end = { result: outcome.value };
    await remove(end);
    return unwrapOutcome(outcome);
  }
  return function (...args) {
    const call = currentCall(member, this, args);
    return call.pending.count(runAndInvalidate(call));
  };
}

/**
 * Removes cached entries by tag once a method has settled, whether it succeeded or not, and again
 * if its work ends later, as after a `@timeout`.
 *
 * @example
 * import { invalidates, memoryStore } from "wrapkit/cache";
 *
 * const store = memoryStore();
 * class Users {
 *   @invalidates({ tags: (id) => [`user:${id}`], store })
 *   async rename(id: string, name: string) {}
 * }
 */
export const invalidates: Invalidates = defineDecorator("invalidates", withInvalidation, {
  rules,
  required: ["store"],
  conflict: ({ tags, resultTags }) =>
    (tags ?? resultTags) ? undefined : "tags or resultTags is required",
  on: ["method"],
  asyncOnly: true,
  keepsFrame: true,
});
