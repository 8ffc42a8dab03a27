import { defineDecorator, option } from "../authoring/index.js";
import type { ArgsAt, Callbacks, Checked, Decorator, Duration } from "../authoring/index.js";
import type { Member, Method, Switchable, ThisAt, Where } from "../authoring/index.js";
import type { CacheStore } from "../../src/cache/cache-store.js";
import { STORE_TIMEOUT, storeOption, tagsOption } from "../../src/cache/options.js";
import { emit, isListening } from "../../src/core/base/events.js";
import { promiseOf } from "../../src/core/base/outcome.js";
import type { Injectable } from "../../src/core/base/types.js";
import { askStore } from "../../src/core/call/store-timeout.js";
import { log } from "../../src/core/log/loggers.js";
import { oneLine } from "../../src/core/log/one-line.js";
import { loggerOption, type Logger } from "../../src/core/log/settings.js";

export interface InvalidatesOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
> extends Switchable {
  /** Every entry with one of these is removed. A function is asked before the method runs. */
  tags: readonly string[] | ((this: This, ...args: Args) => readonly string[]);
  /** The store of the `@cached` methods. */
  store: Injectable<CacheStore, This>;
  /** How long to wait for the store. Default: 250 ms. */
  storeTimeout?: Duration | undefined;
  /** Is told of a failure. Default: the configured logger, or the console. */
  logger?: Injectable<Logger, This> | undefined;
}

export type Invalidates = <At extends Where, This, Args extends unknown[]>(
  options: InvalidatesOptions<ThisAt<At, This>, ArgsAt<At, Args>>,
) => Decorator<never, PromiseLike<unknown>, Callbacks<At, This, Args>, At>;

const rules = {
  tags: tagsOption,
  store: storeOption,
  storeTimeout: option.positiveDuration,
  logger: loggerOption,
};

function withInvalidation(
  fn: Method,
  options: Checked<typeof rules, "tags" | "store">,
  member: Member,
): Method {
  const { storeTimeout = STORE_TIMEOUT } = options;
  return function (...args) {
    // A failure here must not fail the call, or @retry would repeat a write that was committed.
    const report = (error: unknown): void => {
      if (isListening()) emit({ type: "cache-error", label: member.label, error });
      log(options.logger, this, "error", () => ({
        message: oneLine(`${member.label} could not invalidate the cache: ${String(error)}`),
      }));
    };
    let tags: string[] = [];
    try {
      tags = options.tags("@invalidates", this, args);
    } catch (error) {
      report(error);
    }
    return promiseOf(fn, this, args).finally(async () => {
      if (tags.length === 0) return;
      await askStore(storeTimeout, () => options.store(this).invalidate(tags)).catch(report);
    });
  };
}

/**
 * Removes cached entries by tag once a method has settled, whether it succeeded or not.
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
  required: ["tags", "store"],
  on: ["method"],
  asyncOnly: true,
});
