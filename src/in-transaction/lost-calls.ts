import type { Method } from "../core/base/types.js";
import { context } from "../core/call/context.js";
import { layerBehind } from "../core/define/layer.js";
import type { MemberRecord } from "../core/define/records.js";
import type { Member } from "../core/types/member.js";
import { blameCaller } from "../failures/faults.js";

/** For each member, the depth of the highest `@retry` that stands above a commit. */
const retryDepths = new WeakMap<MemberRecord, number>();

/**
 * The `commits` trait. It refuses a call that has lost the frame of the `@retry` above, as in a
 * decorator's own queue, because that `@retry` would not hear of the commit.
 */
export function refuseLostCalls(wrapper: Method, member: Member): Method {
  const { record, depth, use } = layerBehind(member);
  if (use.traits.retries) retryDepths.set(record, depth);
  if (!use.traits.commits) return wrapper;
  return function (...args) {
    const retryDepth = retryDepths.get(record) ?? 0;
    if (retryDepth < depth || context.active!.top > retryDepth || !context.storage)
      return Reflect.apply(wrapper, this, args);
    const problem = `A decorator of ${member.label} called on from another call's context, so the @retry above it could repeat a commit. Put that decorator above @retry, or have it use bindToCall.`;
    return Promise.reject(blameCaller(new TypeError(problem)));
  };
}
