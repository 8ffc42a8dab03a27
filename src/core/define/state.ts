import type { Layer, MemberRecord } from "./class-record.js";
import { membersOf } from "./class-record.js";
import type { BareMember, Member, Placed } from "./member.js";
import type { Scope } from "../base/types.js";
import { isObject } from "../base/values.js";

/** What the decorators of one member keep. */
interface Kept {
  /** The states of scope "class", for each use of a decorator, in the order of asking. */
  readonly shared: Map<object, { state?: object }[]>;
  /** The layers that have controls, outermost first: the member's, or for a field each instance's. */
  readonly controlled: WeakMap<object, Layer[]>;
}

const keptByMember = new WeakMap<object, Kept>();

function entry<Key, Value>(
  map: { get(key: Key): Value | undefined; set(key: Key, value: Value): unknown },
  key: Key,
  create: () => Value,
): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

/** The layers with controls that a member has, even where another library's wrapper hides them. */
export function controlledLayers({ decorations }: MemberRecord, self: object): readonly Layer[] {
  const controlled = keptByMember.get(decorations)?.controlled;
  return controlled?.get(self) ?? controlled?.get(decorations) ?? [];
}

/** Whether a parent declares async the method that a class decorator wraps, and a wrapper hides it. */
function inheritsAsync({ inherited, home, name }: Placed): boolean {
  const parents = inherited ? membersOf(home?.owner) : [];
  return (
    parents.find((other) => other.name === name && !other.static && !other.inherited)?.async ===
    true
  );
}

/** Lets a decorator keep state and offer controls. */
export function withState(bare: BareMember): Member {
  const placed = bare as Placed;
  const { name, kind, layer, decorations = layer, instance } = placed;
  const kept = entry(keptByMember, decorations, (): Kept => ({
    shared: new Map(),
    controlled: new WeakMap(),
  }));
  const slots = entry(kept.shared, layer.options, () => []);
  // A field is wrapped again for each instance, and each time asks for the same states in turn.
  let asked = 0;

  const member: Member & Pick<Placed, "layer"> = {
    name,
    kind,
    static: placed.static,
    private: placed.private,
    async: placed.async || inheritsAsync(placed),
    layer,
    get label(): string {
      return placed.label;
    },
    state<State extends object>(create: () => State, scope?: Scope): (self: unknown) => State {
      if (scope === "class") return single((slots[asked++] ??= {}), create);
      if (kind === "function" || kind === "field") return single({}, create);
      layer.perInstance = true;
      return perInstance(placed, create);
    },
    controls(make): void {
      layer.controls = make;
      entry(kept.controlled, instance ?? decorations, () => []).unshift(layer);
    },
  };
  return Object.defineProperty(member, "layer", { enumerable: false });
}

function single<State extends object>(slot: { state?: object }, create: () => State): () => State {
  return () => (slot.state ??= create()) as State;
}

function perInstance<State extends object>(
  member: Placed,
  create: () => State,
): (self: unknown) => State {
  const states = new WeakMap<object, State>();
  // A detached call has no instance. A static member falls back to its class.
  const firstUse = (self: unknown): State =>
    entry(
      states,
      isObject(self) ? self : ((member.static ? member.home?.owner : undefined) ?? member),
      create,
    );
  return (self) => states.get(self as object) ?? firstUse(self);
}
