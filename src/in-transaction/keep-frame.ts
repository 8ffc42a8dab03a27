import { followPromise, isPromise } from "../core/base/outcome.js";
import type { Method } from "../core/base/types.js";
import { carry, context } from "../core/call/context.js";
import { layerBehind } from "../core/define/layer.js";
import type { MemberRecord } from "../core/define/records.js";
import type { Member } from "../core/types/member.js";
import { blameCaller } from "../failures/faults.js";

/** For each member, the depth of the highest `@retry` that stands above a commit. */
const retryDepths = new WeakMap<MemberRecord, number>();

/** Refuses a call that has lost the frame of the `@retry` above, which would not hear of its commit. */
function refusingLostCalls(wrapper: Method, member: Member): Method {
  const { record, depth } = layerBehind(member);
  return function (...args) {
    const retryDepth = retryDepths.get(record) ?? 0;
    if (retryDepth < depth || context.active!.top > retryDepth || !context.storage)
      return Reflect.apply(wrapper, this, args);
    const problem = `A decorator of ${member.label} called on from another call's context, so the @retry above it could repeat a commit. Put that decorator above @retry, or have it use bindToCall.`;
    return Promise.reject(blameCaller(new TypeError(problem)));
  };
}

/** Gives each call of a layer a run of its own, which the layers below find after an `await`. */
function inOwnRun(wrapper: Method, depth: number): Method {
  return function (...args) {
    const run = context.active!.begin(depth);
    let result: unknown;
    try {
      result = carry(run, run, wrapper, this, args);
    } finally {
      if (!isPromise(result)) run.end();
    }
    return isPromise(result) ? followPromise(result, () => run.end()) : result;
  };
}

/**
 * The `commits` trait. Without it, a decorator that awaits before it calls on could hide a commit
 * from the layers above, and a `@timeout` from the transaction.
 */
export function keepFrame(wrapper: Method, member: Member): Method {
  const { record, use, depth, mayHold } = layerBehind(member);
  const { commits, retries, waits } = use.traits;
  if (commits) return refusingLostCalls(wrapper, member);
  if (retries) retryDepths.set(record, depth);
  // The promise of a held call may be ignored, which would not hold for one derived from it.
  return waits === undefined && !mayHold ? inOwnRun(wrapper, depth + 1) : wrapper;
}
