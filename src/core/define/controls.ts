import { classOf, labelOf, membersOf } from "./class-record.js";
import type { Layer, MemberRecord } from "./class-record.js";
import { layersOf } from "./layer.js";
import { controlledLayers } from "./state.js";
import type { MemberName } from "../base/types.js";
import { isFunction, isObject, show } from "../base/values.js";

/** Finds the controls behind `decorator.of(target, which)`. */
export function controlsOf(decorator: string, target: unknown, which: unknown): unknown {
  const owner = `${decorator}.of`;
  if (!isObject(target)) {
    throw new TypeError(`${owner}: expected an object or a function, got ${show(target)}`);
  }
  const isWanted = (layer: Layer): boolean =>
    layer.name === decorator && layer.controls !== undefined;
  const open = (layer: Layer, hasInstance: boolean): unknown => {
    if (hasInstance || !layer.perInstance) return layer.controls!(target);
    throw new TypeError(`${owner}: this state is per instance, so pass the instance and the name`);
  };
  const inFunction = (fn: unknown): Layer | undefined =>
    isFunction(fn) ? layersOf(fn).find(isWanted) : undefined;

  const direct = inFunction(which ?? target);
  if (direct) return open(direct, which !== undefined);

  // The class's records still know a layer that another library's wrapper hides.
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
    `${owner}: ${labelOf(members[0] ?? { name })} has no @${decorator} controls here`,
  );
}

function holds(member: MemberRecord, target: Record<PropertyKey, unknown>, fn: unknown): boolean {
  if (member.kind === "getter") return false;
  try {
    return (member.read ? member.read(target) : target[member.name]) === fn;
  } catch {
    // A #private member that this object does not have.
    return false;
  }
}
