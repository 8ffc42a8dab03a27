import type { BareMember, Member, Place, Placed, Slot } from "./member.js";
import type { Scope } from "./types.js";
import { isObject } from "./values.js";

/** Lets a decorator keep state and offer controls. */
export function withState(bare: BareMember): Member {
  const { place, layer, slots } = (bare as Placed).placement;
  // A field is wrapped again for each instance, and finds its shared states by the order of asking.
  let asked = 0;
  return Object.assign(bare, {
    state<State extends object>(create: () => State, scope?: Scope): (self: unknown) => State {
      if (scope === "class") return single((slots[asked++] ??= {}), create);
      if (place.kind === "function" || place.kind === "field") return single({}, create);
      layer.perInstance = true;
      return perInstance(place, create);
    },
    controls(make: (self: unknown) => unknown): void {
      layer.controls = make;
    },
  });
}

function single<State extends object>(slot: Slot, create: () => State): () => State {
  return () => (slot.state ??= create()) as State;
}

function perInstance<State extends object>(
  place: Place,
  create: () => State,
): (self: unknown) => State {
  const states = new WeakMap<object, State>();
  const firstUse = (self: unknown): State => {
    // A detached call has no instance. A static member falls back to its class.
    const key = isObject(self) ? self : ((place.static ? place.home?.owner : undefined) ?? place);
    let state = states.get(key);
    if (!state) states.set(key, (state = create()));
    return state;
  };
  return (self) => states.get(self as object) ?? firstUse(self);
}
