import { getOrCreate } from "../base/maps.js";
import { testMode, untilReset } from "../base/test-mode.js";
import { isObject, isSubclassOf } from "../base/values.js";
import type { Layer } from "./layer.js";
import type { Member } from "./member.js";
import type { MemberRecord } from "./member-record.js";
import type { DecoratorTraits } from "./traits.js";
import type { Use } from "./use.js";

/** Holds one state, once it has been made. */
interface Slot {
  state?: object;
  /** The count of `resetAll` calls when the state was made. */
  resets?: number;
}

/** The states of scope "class", by member and then by use, and of scope "shared", by decorator value. */
const classSlots = new WeakMap<MemberRecord, Map<Use, Slot[]>>();
const sharedSlots = new WeakMap<Use | DecoratorTraits, Slot[]>();

function slotsOf({ record, use }: Layer, scope: "class" | "shared"): Slot[] {
  if (scope === "class") {
    const byUse = getOrCreate(classSlots, record, () => new Map<Use, Slot[]>());
    return getOrCreate(byUse, use, () => []);
  }
  if (use.role === "shares") {
    throw new TypeError(
      `@${use.name}: scope cannot be "shared", or two methods would share results`,
    );
  }
  return getOrCreate(sharedSlots, use.isBare ? use.traits : use, () => []);
}

function inSlot<State extends object>(slot: Slot, create: () => State): () => State {
  return () => {
    if (slot.resets !== testMode.resets) {
      slot.state = create();
      slot.resets = testMode.resets;
    }
    return slot.state as State;
  };
}

function perInstance<State extends object>(
  record: MemberRecord,
  create: () => State,
): (self: unknown) => State {
  const statesNow = untilReset(() => new WeakMap<object, State>());
  // A detached call has no `this`. It uses the class's state if the member is static, and
  // otherwise one that all detached calls share.
  const detached = (): object => (record.static && record.home.owner) || record;
  const firstUse = (self: unknown): State =>
    getOrCreate(statesNow(), isObject(self) ? self : detached(), create);
  return (self) => statesNow().get(self as object) ?? firstUse(self);
}

/** Makes the `member.state` function of one layer. */
export function stateDeclarer(layer: Layer, kind: Member["kind"]): Member["state"] {
  // `wrap` runs for each member, and for each instance of a field, and declares the same states in
  // the same order. So the order of declaration is what finds a state that they share.
  const declared = { class: 0, shared: 0 };
  return (create, scope) => {
    if (scope === "class" || scope === "shared") {
      return inSlot((slotsOf(layer, scope)[declared[scope]++] ??= {}), create);
    }
    const { record, instance } = layer;
    // A static `@partialMethod` is one function for a class and its subclasses, each with its own state.
    if (record.static && record.supply) {
      const stateOf = perInstance(record, create);
      return (self) => stateOf(isSubclassOf(self, instance!) ? self : instance);
    }
    if (kind === "function" || kind === "field") return inSlot({}, create);
    layer.perInstance = true;
    return perInstance(record, create);
  };
}
