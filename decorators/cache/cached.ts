import {
  currentCall,
  defineDecorator,
  option,
  type ArgsAt,
  type Callbacks,
  type Checked,
  type Controlled,
  type Decorator,
  type Duration,
  type FromInstance,
  type Member,
  type Method,
  type ResultAt,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import type { CacheStore } from "../../src/cache/cache-store.js";
import { CachedMethod, CachedState } from "../../src/cache/cached-method.js";
import type { CachePolicy } from "../../src/cache/lookup.js";
import { STORE_TIMEOUT, storeOption, tagsOption } from "../../src/cache/options.js";
import { linkTo } from "../../src/cache/store-link.js";
import { nameTag } from "../../src/cache/tags.js";
import { perCallOptions, rule } from "../../src/core/base/options.js";
import { readsThis } from "../../src/core/base/source-text.js";
import type { ArgumentsOf, Form, Injectable } from "../../src/core/base/types.js";
import { keepOption } from "../../src/keys/keep.js";
import { isThisOf } from "../../src/core/define/controls.js";
import type { ControlsTemplate } from "../../src/core/types/controls.js";
import type { KeyCheck, KeyVerdict, NoProblem } from "../../src/keys/key-check.js";
import { loggerOption, type Logger } from "../../src/loggers/logger-option.js";
import { warnOnceTo } from "../../src/core/log/warnings.js";
import { currentTransaction } from "../../src/in-transaction/current.js";
import { finite } from "../../src/stores/store-timeout.js";
import { codecOption, type Codec } from "../../src/stores/codec.js";

/**
 * The options of {@link cached}.
 *
 * @example
 * import { memoryStore, type CachedOptions } from "wrapkit/cache";
 *
 * const options: CachedOptions = { name: "prices", ttl: "1m", store: memoryStore() };
 */
export interface CachedOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
  Result = unknown,
  Stored = unknown,
  In extends Form = "literal",
> extends Switchable {
  /** Names the entries in the store. Give each method its own, with no "(" in it. */
  name: string;
  /** How long an entry is fresh. */
  ttl: FromInstance<Duration, This, In>;
  store: Injectable<CacheStore, This>;
  /** How much longer an entry is served while one refresh runs. Default: 0. */
  stale?: FromInstance<Duration, This, In> | undefined;
  /**
   * For this long after an entry stops being served, it is still the answer if the load fails, other
   * than by the caller's fault. Default: 0.
   */
  staleIfError?: FromInstance<Duration, This, In> | undefined;
  /** After a failed load, an entry that can be served is served this long with no new load. Default: 5 s. */
  backoff?: FromInstance<Duration, This, In> | undefined;
  /**
   * Whether to store a result: `false`, `true` for `ttl`, or a duration for that long. Callers who
   * were waiting share the run either way. Default: `true`.
   */
  keep?:
    | boolean
    | Duration
    | ((this: This, result: Result, ...args: Args) => boolean | Duration)
    | undefined;
  /** All that the result depends on, compared by value. Default: the arguments. */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /** The tags by which `@invalidates` finds the entry. */
  tags?: readonly string[] | ((this: This, ...args: Args) => readonly string[]) | undefined;
  /** Needed for a result that holds a class instance. */
  codec?: Codec<Result, Stored> | undefined;
  /** How long others wait for a load before one of them starts its own. Default: 10 s. */
  lockTtl?: FromInstance<Duration, This, In> | undefined;
  /** How long the store may take before the method runs without it. Default: 250 ms. */
  storeTimeout?: FromInstance<Duration, This, In> | undefined;
  /** Is told of an outage, and of a result that cannot be stored. Default: the configured logger. */
  logger?: Injectable<Logger, This> | undefined;
}

/**
 * What `cached.of(…)` returns.
 *
 * @example
 * import type { CachedControls } from "wrapkit/cache";
 *
 * const forget = (cache: CachedControls<[id: string]>) => cache.delete("42");
 */
export interface CachedControls<Args extends unknown[] = unknown[]> {
  /** The counts in this process. */
  info(): { hits: number; misses: number; errors: number };
  /** Removes one entry, for every process. Rejects if the store fails, or if `key` needs an instance and has none. */
  delete(...args: Args): Promise<void>;
  /** Removes every entry of this name, and zeroes the counts. Rejects if the store fails. */
  clear(): Promise<void>;
}

interface TypedControls extends ControlsTemplate {
  readonly controls: CachedControls<ArgumentsOf<this["member"]>>;
}

export type Cached = (<
  At extends Where,
  This,
  Args extends unknown[],
  Result,
  Stored,
  Key = unknown,
  Verdict extends KeyVerdict<Key> = NoProblem,
>(
  options: CachedOptions<ThisAt<At, This>, ArgsAt<At, Args>, ResultAt<At, Result>, Stored, Form> &
    KeyCheck<Key, Verdict>,
) => Decorator<never, PromiseLike<unknown>, Callbacks<At, This, Args, Result>, At>) &
  Controlled<TypedControls>;

const time = option.fromInstance(finite(option.duration));
const positiveTime = option.fromInstance(finite(option.positiveDuration));

const rules = {
  name: rule<string>(
    '1 to 200 characters, without "("',
    (value) => typeof value === "string" && /^[^(]{1,200}$/.test(value),
  ),
  ttl: positiveTime,
  store: storeOption,
  stale: time,
  staleIfError: time,
  backoff: time,
  keep: keepOption,
  key: option.callback,
  tags: tagsOption,
  codec: codecOption,
  lockTtl: positiveTime,
  storeTimeout: option.fromInstance(option.positiveDuration),
  logger: loggerOption,
};

type Options = Checked<typeof rules, "name" | "ttl" | "store">;

function controlsFor(method: CachedMethod, options: Options, self: unknown): CachedControls {
  const { member, stateOf } = method;
  const { name, key, storeTimeout } = options;
  const isOwner = isThisOf(member, self);
  const timeout = (): number =>
    storeTimeout && (isOwner || !storeTimeout.varies) ? storeTimeout(self) : STORE_TIMEOUT;
  return {
    info: () => ({ ...stateOf(self).counts }),
    async delete(...args): Promise<void> {
      if (!isOwner && key && readsThis(key)) {
        throw new TypeError(
          `cached.of: the key of ${member.label} reads \`this\`, so delete needs the instance: cached.of(instance, name)`,
        );
      }
      await linkTo(options.store(self)).delete(
        method.keyOf(isOwner ? self : undefined, args),
        timeout(),
      );
    },
    async clear(): Promise<void> {
      await linkTo(options.store(self)).invalidate([nameTag(name)], timeout());
      stateOf(self).counts = { hits: 0, misses: 0, errors: 0 };
    },
  };
}

function withStore(fn: Method, options: Options, member: Member<CachedControls>): Method {
  const policyOf = perCallOptions(options, (given): CachePolicy => {
    const { ttl, keep, stale = 0, staleIfError = 0, backoff = 5000 } = given;
    const { lockTtl = 10_000, storeTimeout = STORE_TIMEOUT } = given;
    return { ttl, keep, stale, staleIfError, backoff, lockTtl, storeTimeout };
  });
  const method = new CachedMethod(
    fn,
    options,
    member,
    member.state(() => new CachedState(), "class"),
  );
  member.controls((self) => controlsFor(method, options, self));
  return function (...args) {
    const transaction = currentTransaction();
    if (!transaction) return method.get(currentCall(member, this, args), policyOf(this));
    // A transaction sees rows that others do not, and may never commit them.
    if (transaction.isOver)
      warnOnceTo(
        options.logger,
        this,
        member,
        "does not cache for work that has outlived a transaction. Start that work in outsideTransaction().",
      );
    return Reflect.apply(fn, this, args);
  };
}

/**
 * Keeps an async method's results in a store that all instances, and over Redis all processes,
 * share. Whatever else the result depends on, such as a tenant, belongs in `key`.
 *
 * @example
 * import { cached, memoryStore } from "wrapkit/cache";
 *
 * const store = memoryStore();
 * class Users {
 *   @cached({ name: "users.find", ttl: "5m", tags: (id) => [`user:${id}`], store })
 *   async find(id: string) {}
 * }
 */
export const cached: Cached = defineDecorator("cached", withStore, {
  rules,
  required: ["name", "ttl", "store"],
  on: ["method"],
  asyncOnly: true,
  role: "shares",
  keepsFrame: true,
});
