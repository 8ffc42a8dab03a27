import { getOrCreate } from "../base/collections.js";
import type { MemberName } from "../base/types.js";
import { isFunction, isObject, propertyAt, show } from "../base/values.js";
import { layerBehind, wrappingLayers, type Layer } from "./layer.js";
import type { Member } from "../types/member.js";
import { classOf, labelOf, membersOf, type MemberRecord } from "./records.js";

/**
 * The layers that have controls, outermost first: by member, and then by the instance whose field
 * they wrap, or else by the member again.
 */
const controlled = new WeakMap<MemberRecord, WeakMap<object, Layer[]>>();

/** Does the work of `member.controls`. */
export function offerControls(layer: Layer, make: (self: unknown) => unknown): void {
  layer.controls = make;
  const byHolder = getOrCreate(controlled, layer.record, () => new WeakMap<object, Layer[]>());
  getOrCreate(byHolder, layer.instance ?? layer.record, () => []).unshift(layer);
}

function controlledLayers(member: MemberRecord, self: object): readonly Layer[] {
  const byHolder = controlled.get(member);
  return byHolder?.get(self) ?? byHolder?.get(member) ?? [];
}

/** Finds the controls behind `decorator.of(target, which)`. */
export function controlsOf(decorator: string, target: unknown, which: unknown): unknown {
  const owner = `${decorator}.of`;
  if (!isObject(target)) {
    throw new TypeError(`${owner}: expected an object or a function, got ${show(target)}`);
  }
  const isWanted = (layer: Layer): boolean =>
    layer.use.name === decorator && layer.controls !== undefined;
  const open = (layer: Layer, hasInstance: boolean): unknown => {
    if (hasInstance || !layer.perInstance) return layer.controls!(target);
    throw new TypeError(`${owner}: this state is per instance, so pass the instance and the name`);
  };
  const inFunction = (fn: unknown): Layer | undefined =>
    isFunction(fn) ? wrappingLayers(fn).find(isWanted) : undefined;

  const direct = inFunction(which ?? target);
  if (direct) return open(direct, which !== undefined);

  // Another library's wrapper may hide the layer, but the class's records still have it.
  const onClass = typeof target === "function";
  const members = membersOf(classOf(target)).filter(
    (member) =>
      (onClass || !member.static) &&
      (isFunction(which) ? holds(member, target, which) : member.name === which),
  );
  for (const member of members.sort((a, b) => Number(b.static) - Number(a.static))) {
    const layer = controlledLayers(member, target).find(isWanted);
    if (layer) return open(layer, member.static === onClass);
  }

  const name = (isFunction(which) ? which.name : (which ?? target.name)) as MemberName;
  const assigned = inFunction(Object.getOwnPropertyDescriptor(target, name)?.value);
  if (assigned) return open(assigned, true);
  throw new TypeError(
    `${owner}: ${labelOf(members[0] ?? { name, home: {} })} has no @${decorator} controls here`,
  );
}

function holds(member: MemberRecord, target: Record<PropertyKey, unknown>, fn: unknown): boolean {
  if (member.kind === "getter") return false;
  try {
    return (member.read ? member.read(target) : target[member.name]) === fn;
  } catch {
    // Reading a #private member throws on an object that does not have it.
    return false;
  }
}

/** Whether the target of `.of(…)` is what the member's calls have as `this`, and not its class or the function itself. */
export function isThisOf(member: Member, target: unknown): boolean {
  // A static method that is passed alone is a function too, but is not its class.
  if (member.static)
    return !(isFunction(target) && wrappingLayers(target).includes(layerBehind(member)));
  return typeof target === "object" && propertyAt(target, "constructor", "prototype") !== target;
}
