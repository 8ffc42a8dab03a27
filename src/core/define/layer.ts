import type { AnyFunction, Method } from "../base/types.js";
import { wrapperChain } from "../base/wraps.js";
import { placeOf, type Place } from "../call/place.js";
import type { Member } from "../types/member.js";
import type { MemberRecord } from "./records.js";
import type { Use } from "./use.js";

/** The wrapper that one use of a decorator put around one function. */
export interface Layer extends Place {
  readonly use: Use;
  readonly record: MemberRecord;
  /** The instance whose field holds the function. */
  readonly instance: object | undefined;
  /** The member at the bottom of the stack. It is the same for every layer of one stack. */
  readonly origin: MemberRecord;
  /** The layer's own use and those below it, outermost first. */
  readonly uses: readonly Use[];
  /** Whether a call may be made to wait here or below, and so be cancelled. */
  readonly mayWait: boolean;
  /** Whether the layer keeps state for each instance, so that its controls need one. */
  perInstance?: boolean;
  controls?: (self: unknown) => unknown;
}

/** A function has several layers when decorators returned it as it was. Outermost first. */
const layersByWrapper = new WeakMap<object, readonly Layer[]>();

/** The layers of a function and of all that it wraps, outermost first. */
export function wrappingLayers(fn: AnyFunction): Layer[] {
  return wrapperChain(fn).flatMap((link) => layersByWrapper.get(link) ?? []);
}

export function recordLayer(wrapper: AnyFunction, layer: Layer): void {
  // A function that a decorator returns unwrapped may be decorated again and again. Only the
  // latest layer of each decorator is kept, so that the list cannot grow.
  const others = layersByWrapper.get(wrapper)?.filter(({ use }) => use.name !== layer.use.name);
  layersByWrapper.set(wrapper, [layer, ...(others ?? [])]);
}

/** The layer behind the `member` that a wrapper was given. */
export function layerBehind(member: Member): Layer {
  return placeOf(member) as Layer;
}

/** The decorators below a layer, outermost first. The record has those that a foreign wrapper hides. */
export function usesBelow(fn: Method, record: MemberRecord, use: Use): Use[] {
  const recorded = record.uses.slice(record.uses.indexOf(use) + 1);
  return [...new Set([...recorded, ...wrappingLayers(fn).map((layer) => layer.use)])];
}
