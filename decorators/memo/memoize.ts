import {
  currentCall,
  defineDecorator,
  keyFrom,
  option,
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
  type ResultAt,
  type Scope,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { emit, isListening } from "../../src/events/events.js";
import { perCallOptions } from "../../src/core/base/options.js";
import { declaredParameters } from "../../src/core/base/source-text.js";
import type { ArgumentsOf, Form } from "../../src/core/base/types.js";
import { keepOption } from "../../src/keys/keep.js";
import { identityKey, isOwnKey } from "../../src/keys/keys.js";
import type { ControlsTemplate } from "../../src/core/types/controls.js";
import type { OneError } from "../../src/core/types/decorator.js";
import type { NotOnGetter } from "../../src/core/types/mistakes.js";
import type { KeyCheck, KeyVerdict, NoProblem } from "../../src/keys/key-check.js";
import { currentTransaction } from "../../src/in-transaction/current.js";
import { ResultCache } from "../../src/memo/result-cache.js";

/**
 * The options of {@link memoize}.
 *
 * @example
 * const options: MemoizeOptions = { max: 100, ttl: "5m" };
 */
export interface MemoizeOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
  Result = unknown,
  In extends Form = "literal",
> extends Switchable {
  /** Makes the key, which is compared by identity, or item by item if it is an array. Default: every argument, by identity. */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /** How many results to keep. The least recently used goes first. Default: 1000. */
  max?: FromInstance<number, This, In> | undefined;
  /** How long a result lasts once it has settled. Default: for ever. */
  ttl?: FromInstance<Duration, This, In> | undefined;
  /**
   * Whether to store a settled result: `false`, `true` for `ttl`, or a duration for that long.
   * Calls in flight share a run either way. Default: `true`.
   */
  keep?:
    | boolean
    | Duration
    | ((this: This, result: Result, ...args: Args) => boolean | Duration)
    | undefined;
  /** Default: `"instance"`. */
  scope?: Scope | undefined;
}

/**
 * What `memoize.of(…)` returns.
 *
 * @example
 * const sizeOf = (cache: MemoizeControls) => cache.info().size;
 */
export interface MemoizeControls<Args extends unknown[] = unknown[]> {
  info(): { hits: number; misses: number; size: number; max: number };
  has(...args: Args): boolean;
  /** Forgets one result, and tells whether there was one. */
  delete(...args: Args): boolean;
  /** Forgets every result, and zeroes the counts. */
  clear(): void;
}

interface TypedControls extends ControlsTemplate {
  readonly controls: MemoizeControls<ArgumentsOf<this["member"]>>;
}

type OnMethods = NotOnGetter<"@memoize goes on a method. On a getter, use @cachedProperty">;

export type Memoize = OneError &
  OnMethods &
  Applicable &
  (<
    At extends Where,
    This,
    Args extends unknown[],
    Result = unknown,
    Key = unknown,
    Verdict extends KeyVerdict<Key> = NoProblem,
  >(
    options?: MemoizeOptions<ThisAt<At, This>, ArgsAt<At, Args>, ResultAt<At, Result>, Form> &
      KeyCheck<Key, Verdict>,
  ) => Decorator<never, unknown, Callbacks<At, This, Args, Result>, At>) &
  Controlled<TypedControls>;

const DEFAULT_MAX = 1000;

const rules = {
  key: option.syncCallback,
  max: option.fromInstance(option.wholeNumber(1)),
  ttl: option.fromInstance(option.positiveDuration),
  keep: keepOption,
  scope: option.scope,
};

/** Until a transaction commits, a call outside it can remember the old row again. */
function nowAndAfterCommit<T>(forget: () => T): T {
  currentTransaction()?.putOff(forget);
  return forget();
}

function withCache(
  fn: Method,
  options: Checked<typeof rules>,
  member: Member<MemoizeControls>,
): Method {
  const { key } = options;
  const policyOf = perCallOptions(options, ({ max = DEFAULT_MAX, ttl = Infinity, keep }) => ({
    max,
    ttl,
    keep,
  }));
  const declared = key ? 0 : declaredParameters(fn);
  const cacheOf = member.state(() => new ResultCache(), options.scope);
  const keyOf = (self: unknown, args: unknown[]): readonly unknown[] =>
    key ? [keyFrom(key, self, args)] : identityKey(args, declared);

  member.controls((self) => ({
    info() {
      const { hits, misses, size, max = options.max?.(self) ?? DEFAULT_MAX } = cacheOf(self);
      return { hits, misses, size, max };
    },
    has: (...args) => cacheOf(self).has(keyOf(self, args)),
    delete(...args) {
      const parts = keyOf(self, args);
      return nowAndAfterCommit(() => cacheOf(self).delete(parts));
    },
    clear: () => nowAndAfterCommit(() => cacheOf(self).clear()),
  }));

  function lookUp(this: unknown, ...args: unknown[]): unknown {
    const cache = cacheOf(this);
    const parts = keyOf(this, args);
    const found = cache.entries.get(parts);
    const hit = cache.isHit(found);
    if (isListening()) emit({ type: hit ? "cache-hit" : "cache-miss", label: member.label });
    return hit
      ? found.give(member, this, args, lookUp)
      : cache.load(parts, fn, currentCall(member, this, args), policyOf(this));
  }
  if (key) return lookUp;

  // `onMiss` takes the arguments spread. If the wrapper passed their array on, V8 would build it
  // for a hit too, which costs the hit a quarter of its time.
  function onMiss(self: unknown, cache: ResultCache, ...args: unknown[]): unknown {
    return args.every(isOwnKey)
      ? cache.load(args, fn, currentCall(member, self, args), policyOf(self))
      : Reflect.apply(lookUp, self, args);
  }

  // Under one or two arguments, a settled hit and a miss of primitives need no key to be built,
  // which saves over a tenth of their time. No stored key holds a signal, so a call that brings one
  // falls through to `lookUp`.
  return function (...args) {
    if ((args.length === 1 || args.length === 2) && !isListening()) {
      const cache = cacheOf(this);
      const found =
        args.length === 1 ? cache.entries.get1(args[0]) : cache.entries.get2(args[0], args[1]);
      if (found?.run === undefined && cache.isHit(found)) return found.value;
      if (found === undefined) return onMiss(this, cache, ...args);
    }
    return Reflect.apply(lookUp, this, args);
  };
}

/**
 * Remembers a method's results by its arguments, for each instance. Failures are not kept, and
 * concurrent async calls share one run.
 *
 * @example
 * class Users {
 *   @memoize({ ttl: "5m" }) async find(id: string) {}
 * }
 * memoize.of(new Users(), "find").delete("42");
 */
export const memoize: Memoize = defineDecorator("memoize", withCache, {
  rules,
  aliases: { maxAge: "ttl", expiring: "ttl", maxSize: "max", cacheKey: "key", hashFunction: "key" },
  on: ["method"],
  role: "shares",
  waits: false,
  keepsFrame: true,
});
