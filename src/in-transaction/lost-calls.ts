import type { Method } from "../core/base/types.js";
import { context } from "../core/call/context.js";
import { layerBehind, wrappingLayers } from "../core/define/layer.js";
import type { MemberRecord } from "../core/define/records.js";
import type { Member } from "../core/types/member.js";
import { blameCaller } from "../failures/faults.js";

/** For each member, the depth of the highest `@retry` that stands above a commit. */
const retryDepths = new WeakMap<MemberRecord, number>();

/**
 * The `commits` trait. It refuses a call that has lost the frame of the `@retry` above, as in a
 * decorator's own queue, because that `@retry` would not hear of the commit.
 */
export function refuseLostCalls(fn: Method, member: Member): Method {
  const { record, origin, depth, use } = layerBehind(member);
  const { retries, commits, keepsFrame } = use.traits;
  if (retries) {
    retryDepths.set(record, depth);
    // On a plain function each layer has a record of its own.
    for (const below of wrappingLayers(fn))
      if (!below.use.traits.keepsFrame) retryDepths.set(below.record, depth);
  }
  if (keepsFrame && !commits) return fn;
  return function (...args) {
    const { active, storage } = context;
    const retryDepth = retryDepths.get(record) ?? 0;
    if (!storage || retryDepth < depth || (active?.origin === origin && active.top > retryDepth))
      return Reflect.apply(fn, this, args);
    const problem = `A decorator of ${member.label} called on from another call's context, so the @retry above it could repeat a commit. Put that decorator above @retry, or have it use bindToCall.`;
    return Promise.reject(blameCaller(new TypeError(problem)));
  };
}
