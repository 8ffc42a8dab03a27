import type { Method } from "../core/base/types.js";
import { context } from "../core/call/context.js";
import { layerBehind, wrappingLayers, type Layer } from "../core/define/layer.js";
import type { MemberRecord } from "../core/define/records.js";
import type { Member } from "../core/types/member.js";
import { blameCaller } from "../failures/worth-retrying.js";

/** For each member, the depth of its highest `@retry` above a commit. */
const retryDepths = new WeakMap<MemberRecord, number>();

/** The layers below such a `@retry`. On a plain function they may also be called without it. */
const retried = new WeakSet<Layer>();

/**
 * The `commits` trait. It refuses a call that has lost the frame of the `@retry` above, as in a
 * decorator's own queue, because that `@retry` would not hear of the commit.
 */
export function refuseLostCalls(fn: Method, member: Member): Method {
  const layer = layerBehind(member);
  const { record, origin, depth } = layer;
  const { retries, commits, keepsFrame } = layer.use.traits;
  if (retries) {
    retryDepths.set(record, depth);
    for (const below of wrappingLayers(fn)) retried.add(below);
  }
  if (keepsFrame && !commits) return fn;
  return function (...args) {
    const { active, storage } = context;
    const retryDepth = retryDepths.get(record) ?? 0;
    const isLost = commits
      ? retryDepth > depth && active!.top < retryDepth
      : retried.has(layer) && active?.origin !== origin;
    if (!isLost || !storage) return Reflect.apply(fn, this, args);
    const problem = `A decorator of ${member.label} called on from another call's context, so the @retry above it could repeat a commit. Put that decorator above @retry, or have it use bindToCall.`;
    return Promise.reject(blameCaller(new TypeError(problem)));
  };
}
