import {
  currentCall,
  defineDecorator,
  keyFrom,
  option,
  type Applicable,
  type ArgsAt,
  type Callbacks,
  type Checked,
  type Decorator,
  type FromInstance,
  type Member,
  type Method,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { Gathering } from "../../src/batch/batch.js";
import { declaredParameters } from "../../src/core/base/source-text.js";
import type { Form } from "../../src/core/base/types.js";
import { isObject, show } from "../../src/core/base/values.js";
import { identityKey, listKey } from "../../src/keys/keys.js";
import type { KeyCheck, KeyVerdict, NoProblem } from "../../src/keys/key-check.js";
import { currentTransaction } from "../../src/in-transaction/current.js";
import { blameCaller } from "../../src/failures/worth-retrying.js";

/**
 * The options of {@link batched}.
 *
 * @example
 * const options: BatchedOptions = { max: 500 };
 */
export interface BatchedOptions<
  This = unknown,
  Args extends unknown[] = unknown[],
  In extends Form = "literal",
> extends Switchable {
  /** The most keys in one batch. Default: 100. */
  max?: FromInstance<number, This, In> | undefined;
  /**
   * Only calls with the same value share a batch. A batch runs in its first caller's context, so an
   * ambient tenant or user belongs here. It is one value, or an array of them.
   */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
}

type GivesMap = PromiseLike<ReadonlyMap<unknown, unknown>>;

export type Batched = Applicable<never, GivesMap> &
  (<
    At extends Where,
    This,
    Args extends unknown[],
    Key = unknown,
    Verdict extends KeyVerdict<Key> = NoProblem,
  >(
    options?: BatchedOptions<ThisAt<At, This>, ArgsAt<At, Args>, Form> & KeyCheck<Key, Verdict>,
  ) => Decorator<never, GivesMap, Callbacks<At, This, Args>, At>);

const rules = { max: option.fromInstance(option.wholeNumber(1)), key: option.syncCallback };

const NEGATIVE_ZERO = /* @__PURE__ */ Symbol("-0");

/** A copy of a call's keys, since the caller may change its array before the batch runs. */
function keysIn(given: unknown, member: Member): unknown[] {
  const keys: unknown[] | undefined = Array.isArray(given) ? [...given] : undefined;
  if (keys && !keys.some(isObject)) return keys;
  const got = keys ? `${show(keys.find(isObject))} among them` : show(given);
  throw blameCaller(
    new TypeError(`@batched: ${member.label} takes an array of primitive keys first, got ${got}`),
  );
}

function inBatches(fn: Method, { max, key }: Checked<typeof rules>, member: Member): Method {
  const gatheringsOf = member.state(() => new Map<unknown, Gathering>());
  const declared = declaredParameters(fn) - 1;

  /** What calls must have in common to share a batch. */
  function laneOf(self: unknown, args: readonly unknown[]): unknown {
    const transaction = currentTransaction();
    if (args.length === 1 && !key && !transaction) return self;
    const rest = identityKey(args.slice(1), declared);
    if (rest.length === 0 && !key && !transaction) return self;
    // A list's key does not tell -0 from 0, as `@memoize` does.
    const exact = rest.map((part) => (Object.is(part, -0) ? NEGATIVE_ZERO : part));
    return listKey([self, transaction, key && keyFrom(key, self, args), ...exact]);
  }

  function gather(gatherings: Map<unknown, Gathering>, lane: unknown): Gathering {
    const gathering: Gathering = new Gathering(fn, () => {
      if (gatherings.get(lane) === gathering) gatherings.delete(lane);
    });
    gatherings.set(lane, gathering);
    return gathering;
  }

  return function (...args) {
    const keys = keysIn(args[0], member);
    const call = currentCall(member, this, args);
    call.throwIfStopped();
    if (keys.length === 0) return Promise.resolve(new Map());
    const limit = max?.(this) ?? 100;
    const lane = laneOf(this, args);
    const gatherings = gatheringsOf(this);
    return (gatherings.get(lane) ?? gather(gatherings, lane)).load(keys, call, limit);
  };
}

/**
 * Merges the calls of one turn of the event loop into one. The method takes an array of keys and
 * gives a `Map`, and each caller gets a `Map` of its own keys. Nothing is remembered.
 *
 * @example
 * class Users {
 *   @batched({ max: 100 }) async many(ids: string[]) {
 *     return new Map(ids.map((id) => [id, { id }]));
 *   }
 *   async one(id: string) {
 *     return (await this.many([id])).get(id);
 *   }
 * }
 */
export const batched: Batched = defineDecorator("batched", inBatches, {
  rules,
  aliases: { maxBatchSize: "max" },
  on: ["method"],
  asyncOnly: true,
  role: "shares",
  keepsFrame: true,
});
