import { labelOf } from "./class-record.js";
import type { ClassRecord, Layer } from "./class-record.js";
import type { MemberKind, MemberName, Scope } from "./types.js";
import { isObject } from "./values.js";

/**
 * What a decorator is told about the function that it wraps.
 *
 * @example
 * const describe = (member: Member) => `${member.label} is ${member.async ? "async" : "sync"}`;
 */
export interface Member<Controls = unknown> {
  readonly name: MemberName;
  /**
   * Such as `"Users.find"`. Read it during a call: while a class is being defined, standard
   * decorators cannot know its name, and the label is `"find"`.
   */
  readonly label: string;
  readonly kind: MemberKind | "function";
  readonly static: boolean;
  readonly private: boolean;
  /** Whether the function under the whole stack is declared `async`. */
  readonly async: boolean;
  /**
   * Declares state, and returns the function that finds it from a call's `this`.
   * It is made on first use and weakly held. Default scope: `"instance"`.
   */
  state<State extends object>(create: () => State, scope?: Scope): (self: unknown) => State;
  /** Declares what the decorator's `.of(…)` returns. */
  controls(make: (self: unknown) => Controls): void;
}

/** A decorated member or plain function. */
export interface Place extends Pick<Member, "name" | "kind" | "static" | "private"> {
  readonly home?: ClassRecord;
  readonly async?: boolean;
}

/** Holds a state that all the instances of a class share. */
export interface Slot {
  state?: object;
}

/**
 * @param slots The declaration's shared states. A field is wrapped again for each instance,
 * and finds them by the order in which it asks.
 */
export function createMember(place: Place, layer: Layer, slots: Slot[]): Member {
  let asked = 0;
  return {
    name: place.name,
    kind: place.kind,
    static: place.static,
    private: place.private,
    async: place.async === true,
    get label(): string {
      return labelOf(place);
    },
    state<State extends object>(create: () => State, scope?: Scope): (self: unknown) => State {
      if (scope === "class") return single((slots[asked++] ??= {}), create);
      if (place.kind === "function" || place.kind === "field") return single({}, create);
      layer.perInstance = true;
      return perInstance(place, create);
    },
    controls(make): void {
      layer.controls = make;
    },
  };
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
