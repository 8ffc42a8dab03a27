import { getOrCreate } from "../core/base/collections.js";
import { followPromise, isPromise } from "../core/base/outcome.js";
import type { Method } from "../core/base/types.js";
import { layerBehind } from "../core/define/layer.js";
import type { Member } from "../core/define/member.js";
import type { MemberRecord } from "../core/define/records.js";
import type { Use } from "../core/define/use.js";
import { ambient, surroundings, withAmbient, type Surroundings } from "../core/work/ambient.js";
import { blameCaller } from "../failures/faults.js";

/** A call's ambient state, on its way from one side of a layer to the next. */
export interface Parcel {
  readonly surroundings: Surroundings;
  /** The arguments with which the call went on, once it has. */
  openedWith?: readonly unknown[];
  /** True until the layer above has settled. */
  isAwaited: boolean;
}

/** The part of an `AsyncLocalStorage` that is used. */
interface Storage {
  getStore(): Parcel | undefined;
  run<Result>(parcel: Parcel | undefined, work: () => Result): Result;
}

/** Empty until `wrapkit/db` fills it. */
export const parcels: { storage?: Storage } = {};

/**
 * Whether a parcel is that of the call which has these arguments. A decorator may call on twice, but
 * a queue that starts its next job finds the parcel of the job before.
 */
function isFor({ openedWith, isAwaited }: Parcel, args: readonly unknown[]): boolean {
  if (!openedWith) return true;
  return (
    isAwaited &&
    openedWith.length === args.length &&
    args.every((arg, at) => Object.is(arg, openedWith[at]))
  );
}

/** For each member, the use whose layer was added last. */
const outermost = new WeakMap<MemberRecord, Use>();

/** For each stack, the uses that stand between a `@retry` and a commit. */
const retried = new WeakMap<MemberRecord, Set<Use>>();

/**
 * The `carry` trait of a decorator that may start a transaction. Without it, a decorator that awaits
 * before it calls on would hide a commit from the `@retry` above, and a `@timeout` from the transaction.
 */
export function carry(fn: Method, member: Member, isEntry: boolean): Method {
  const { origin, record, use, uses } = layerBehind(member);
  // The promise of a held call may be ignored, which would not hold for one derived from it.
  const mayFollow = !uses.some(({ traits }) => traits.holds);
  outermost.set(record, use);
  if (use.traits.retries && uses.some(({ traits }) => traits.commits))
    for (const below of uses.slice(1))
      getOrCreate(retried, origin, () => new Set<Use>()).add(below);

  return function (...args) {
    const { storage } = parcels;
    const go = (): unknown => Reflect.apply(fn, this, args);
    if (
      !storage ||
      (isEntry && outermost.get(record) === use && ambient.caller?.top.origin !== origin)
    )
      return go();
    const found = storage.getStore();
    const parcel =
      found?.surroundings.caller?.top.origin === origin && isFor(found, args) ? found : undefined;
    if (parcel) parcel.openedWith = args;
    const send = (): unknown => {
      const next: Parcel = { surroundings: surroundings(), isAwaited: mayFollow };
      const result = storage.run(next, go);
      return mayFollow && isPromise(result)
        ? followPromise(result, () => (next.isAwaited = false))
        : result;
    };
    if (ambient.caller?.top.origin === origin) return send();
    if (parcel)
      return withAmbient(
        parcel.surroundings.cancellation,
        parcel.surroundings.caller,
        send,
        undefined,
        [],
      );
    if (!retried.get(origin)?.has(use)) return go();
    const problem = `A decorator of ${member.label} called on from another call's context, so the @retry above it could repeat a commit. Put that decorator above @retry, or have it use bindToCall.`;
    return Promise.reject(blameCaller(new TypeError(problem)));
  };
}
