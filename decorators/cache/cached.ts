import { currentCall, defineDecorator, option } from "../authoring/index.js";
import type { ArgsAt, Callbacks, Checked, Controlled, Decorator } from "../authoring/index.js";
import type { Duration, Member, Method, ResultAt, Switchable, ThisAt } from "../authoring/index.js";
import type { Where } from "../authoring/index.js";
import type { CacheStore } from "../../src/cache/cache-store.js";
import { decodeEntry, encodeEntry } from "../../src/cache/entry-format.js";
import { STORE_TIMEOUT, storeOption, tagsOption } from "../../src/cache/options.js";
import { ReadThrough } from "../../src/cache/read-through.js";
import { emit, isListening } from "../../src/core/base/events.js";
import { rule, type Rule } from "../../src/core/base/rules.js";
import type { ArgumentsOf, Injectable } from "../../src/core/base/types.js";
import { isFunction, propertyOf } from "../../src/core/base/values.js";
import { valueKey } from "../../src/core/call/by-value.js";
import { askStore, MAX_KEY_LENGTH } from "../../src/core/call/store-timeout.js";
import type { ControlsTemplate } from "../../src/core/define/decorator-types.js";
import type { KeyCheck, KeyVerdict, NoProblem } from "../../src/core/define/key-types.js";
import { log } from "../../src/core/log/loggers.js";
import { oneLine } from "../../src/core/log/one-line.js";
import { loggerOption, type Logger } from "../../src/core/log/settings.js";

/**
 * Turns a result into plain data to store, and back.
 *
 * @example
 * import type { Codec } from "wrapkit/cache";
 *
 * const params: Codec<URLSearchParams, string> = {
 *   encode: (value) => value.toString(),
 *   decode: (text) => new URLSearchParams(text),
 * };
 */
export interface Codec<Value = unknown, Stored = unknown> {
  encode(value: Value): Stored;
  decode(stored: Stored): Value;
}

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
> extends Switchable {
  /** Names the entries in the store. Give each method its own, with no "(" in it. */
  name: string;
  /** How long an entry is fresh. */
  ttl: Duration;
  store: Injectable<CacheStore, This>;
  /** How much longer an entry is served while one refresh runs. Default: 0. */
  stale?: Duration | undefined;
  /** All that the result depends on, compared by value. Default: the arguments. */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /** The tags by which `@invalidates` finds the entry. */
  tags?: readonly string[] | ((this: This, ...args: Args) => readonly string[]) | undefined;
  /** Needed for a result that holds a class instance. */
  codec?: Codec<Result, Stored> | undefined;
  /** How long others wait for a load before one of them starts its own. Default: 10 s. */
  lockTtl?: Duration | undefined;
  /** How long the store may take before the method runs without it. Default: 250 ms. */
  storeTimeout?: Duration | undefined;
  /** Is warned, once, of a result that cannot be stored. Default: the configured logger. */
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
  /** Removes one entry, for every process. Rejects if the store fails. */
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
  options: CachedOptions<ThisAt<At, This>, ArgsAt<At, Args>, ResultAt<At, Result>, Stored> &
    KeyCheck<Key, Verdict>,
) => Decorator<never, PromiseLike<unknown>, Callbacks<At, This, Args, Result>, At>) &
  Controlled<TypedControls>;

/** Everything in a store has an expiry. */
function finite(read: Rule<number>): Rule<number> {
  return (value) => {
    const ms = read(value);
    if (ms < 1e15) return ms;
    throw new RangeError("must be finite");
  };
}

const rules = {
  name: rule<string>(
    '1 to 200 characters, without "("',
    (value) => typeof value === "string" && /^[^(]{1,200}$/.test(value),
  ),
  ttl: finite(option.positiveDuration),
  store: storeOption,
  stale: finite(option.duration),
  key: option.callback,
  tags: tagsOption,
  codec: rule<Codec>("an object with encode and decode", (value) =>
    ["encode", "decode"].every((name) => isFunction(propertyOf(value, name))),
  ),
  lockTtl: finite(option.positiveDuration),
  storeTimeout: option.positiveDuration,
  logger: loggerOption,
};

function createState(): {
  hits: number;
  misses: number;
  errors: number;
  warned: boolean;
  readers: WeakMap<CacheStore, ReadThrough>;
} {
  return { hits: 0, misses: 0, errors: 0, warned: false, readers: new WeakMap() };
}

function withStore(
  fn: Method,
  options: Checked<typeof rules, "name" | "ttl" | "store">,
  member: Member<CachedControls>,
): Method {
  const { name, ttl, stale = 0, lockTtl = 10_000, storeTimeout = STORE_TIMEOUT, codec } = options;
  const owner = `@cached ${name}`;
  const nameTag = `name:${name}`;
  const stateOf = member.state(createState, "class");
  const keyOf = (self: unknown, args: unknown[]): string =>
    name + valueKey(owner, options.key ? [options.key.apply(self, args)] : args, MAX_KEY_LENGTH);

  member.controls((self) => ({
    info: () => {
      const { hits, misses, errors } = stateOf(self);
      return { hits, misses, errors };
    },
    delete: (...args) =>
      askStore(storeTimeout, () => options.store(self).delete(keyOf(self, args))),
    async clear(): Promise<void> {
      await askStore(storeTimeout, () => options.store(self).invalidate([nameTag]));
      Object.assign(stateOf(self), { hits: 0, misses: 0, errors: 0 });
    },
  }));

  return function (...args) {
    const state = stateOf(this);
    const store = options.store(this);
    let reader = state.readers.get(store);
    if (!reader) {
      state.readers.set(
        store,
        (reader = new ReadThrough(store, { ttl, stale, lockTtl, storeTimeout })),
      );
    }
    const onError = (error: unknown): void => {
      state.errors++;
      if (isListening()) emit({ type: "cache-error", label: member.label, error });
    };
    const key = keyOf(this, args);
    return reader.get({
      key,
      currentKey: () => {
        try {
          return keyOf(this, args);
        } catch {
          return undefined;
        }
      },
      tags: [nameTag, ...(options.tags?.(owner, this, args) ?? [])],
      fn,
      call: currentCall(member, this, args),
      onError,
      onLookup(hit) {
        state[hit ? "hits" : "misses"]++;
        if (isListening()) emit({ type: hit ? "cache-hit" : "cache-miss", label: member.label });
      },
      decode: (entry) => (codec ? codec.decode(decodeEntry(entry)) : decodeEntry(entry)),
      encode: (value) => {
        try {
          return encodeEntry(codec ? codec.encode(value) : value);
        } catch (error) {
          onError(error);
          if (!state.warned) {
            log(options.logger, this, "warn", () => ({
              message: oneLine(`${member.label}: ${String(error)}`),
            }));
          }
          state.warned = true;
          return undefined;
        }
      },
    });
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
});
