import { getOrCreate } from "../base/maps.js";
import { isObject } from "../base/values.js";
import type { Layer } from "./layer.js";
import type { Member } from "./member.js";
import type { MemberRecord } from "./member-record.js";
import type { Use } from "./use.js";

/** Holds one state, once it has been made. */
interface Slot {
  state?: object;
}

/** The states of scope "class": by member, by use of a decorator, and in order of declaration. */
const classSlots = new WeakMap<MemberRecord, Map<Use, Slot[]>>();

function classSlotsOf({ record, use }: Layer): Slot[] {
  const byUse = getOrCreate(classSlots, record, () => new Map<Use, Slot[]>());
  return getOrCreate(byUse, use, () => []);
}

function inSlot<State extends object>(slot: Slot, create: () => State): () => State {
  return () => (slot.state ??= create()) as State;
}

function perInstance<State extends object>(
  record: MemberRecord,
  create: () => State,
): (self: unknown) => State {
  const states = new WeakMap<object, State>();
  // A detached call has no `this`. It uses the class's state if the member is static, and
  // otherwise one that all detached calls share.
  const detached = (): object => (record.static && record.home.owner) || record;
  const firstUse = (self: unknown): State =>
    getOrCreate(states, isObject(self) ? self : detached(), create);
  return (self) => states.get(self as object) ?? firstUse(self);
}

/** Makes the `member.state` function of one layer. */
export function stateDeclarer(layer: Layer, kind: Member["kind"]): Member["state"] {
  // A field is wrapped again for each instance, and declares the same states in the same order.
  // So the order of declaration is what finds a state that the instances share.
  let declared = 0;
  return (create, scope) => {
    if (scope === "class") return inSlot((classSlotsOf(layer)[declared++] ??= {}), create);
    if (kind === "function" || kind === "field") return inSlot({}, create);
    layer.perInstance = true;
    return perInstance(layer.record, create);
  };
}
