import { log } from "../../src/core/log/loggers.js";
import { STORE_TIMEOUT, storeOption, tagsOption } from "../../src/cache/options.js";
import type { CacheStore } from "../../src/cache/cache-store.js";
import type { Async, Decorator, Switchable } from "../../src/core/define/decorator-types.js";
import { defineDecorator } from "../../src/core/define/define-decorator.js";
import { emit, isListening } from "../../src/core/base/events.js";
import type { Member } from "../../src/core/define/member.js";
import type { Read } from "../../src/core/base/options.js";
import { promiseOf } from "../../src/core/base/outcome.js";
import { positiveDuration } from "../../src/core/base/rules.js";
import { loggerOption } from "../../src/core/log/settings.js";
import type { Logger } from "../../src/core/log/settings.js";
import type { ArgsAt, Callbacks, ThisAt, Where } from "../../src/core/define/site-types.js";
import { askStore } from "../../src/core/call/store-timeout.js";
import type { Duration, Injectable, Method } from "../../src/core/base/types.js";
import { oneLine } from "../../src/core/log/one-line.js";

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
) => Decorator<never, Async, Callbacks<At, This, Args>, At>;

const rules = {
  tags: tagsOption,
  store: storeOption,
  storeTimeout: positiveDuration,
  logger: loggerOption,
};

function withInvalidation(
  fn: Method,
  options: Read<typeof rules, "tags" | "store">,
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
