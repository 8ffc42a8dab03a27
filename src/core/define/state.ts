import { getOrCreate, WeakList } from "../base/collections.js";
import type { Scope } from "../base/types.js";
import { isObject, isSubclassOf } from "../base/values.js";
import { pendingWork, renewable, type PendingWork } from "../call/pending.js";
import { layerBehind, type Layer } from "./layer.js";
import type { Member } from "../types/member.js";
import { labelOf, type MemberRecord } from "./records.js";
import type { DecoratorTraits } from "./traits.js";
import type { Use } from "./use.js";

/** Holds one state, once it has been made. */
interface StateCell {
  state?: object;
  /** The record of pending work when the state was made. The state lasts as long as that does. */
  record?: PendingWork;
}

/** The states of scope "class", by member and then by use, and of scope "shared", by decorator value. */
const classCells = new WeakMap<MemberRecord, Map<Use, StateCell[]>>();
const sharedCells = new WeakMap<Use | DecoratorTraits, StateCell[]>();

function cellsOf({ record, use }: Layer, scope: "class" | "shared"): StateCell[] {
  if (scope === "class") {
    const byUse = getOrCreate(classCells, record, () => new Map<Use, StateCell[]>());
    return getOrCreate(byUse, use, () => []);
  }
  if (use.role === "shares") {
    throw new TypeError(
      `@${use.name}: scope cannot be "shared", or two methods would share results`,
    );
  }
  return getOrCreate(sharedCells, use.isBare ? use.traits : use, () => []);
}

function inCell<State extends object>(cell: StateCell, create: () => State): () => State {
  return () => {
    if (cell.record !== pendingWork()) {
      cell.state = create();
      cell.record = pendingWork();
    }
    return cell.state as State;
  };
}

function perInstance<State extends object>(
  record: MemberRecord,
  create: () => State,
): (self: unknown) => State {
  const statesNow = renewable(() => new WeakMap<object, State>());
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
      return inCell((cellsOf(layer, scope)[declared[scope]++] ??= {}), create);
    }
    const { record, instance } = layer;
    // A static `@partialMethod` is one function for a class and its subclasses, each with its own state.
    if (record.static && record.supply) {
      const stateOf = perInstance(record, create);
      return (self) => stateOf(isSubclassOf(self, instance!) ? self : instance);
    }
    if (kind === "function" || kind === "field") return inCell({}, create);
    layer.perInstance = true;
    return perInstance(record, create);
  };
}

/** A state that `liveState()` reports. */
export interface Reporting {
  /** The state's figures, as plain JSON and without any key. */
  report(): object;
}

interface Source {
  readonly decorator: string;
  /** The record, and not the `Member`, which may hold the instance whose field it is. */
  readonly record: MemberRecord;
}

const states = /* @__PURE__ */ renewable(() => new WeakList<Reporting>());
const sources = new WeakMap<Reporting, Source>();

/** Declares state as `member.state` does, and lists it for `liveState()` unless it is per instance. */
export function reportedState<State extends Reporting>(
  member: Member,
  create: () => State,
  scope: Scope | "shared" = "class",
): (self: unknown) => State {
  if (scope === "instance") return member.state(create, scope);
  const { use, record } = layerBehind(member);
  return member.state(() => {
    const state = create();
    states().add(state);
    sources.set(state, { decorator: use.name, record });
    return state;
  }, scope);
}

/** The states that have been used, in order of first use. */
export function reportedStates(): { member: string; decorator: string; state: Reporting }[] {
  return states()
    .items()
    .map((state) => {
      const { decorator, record } = sources.get(state)!;
      return { member: labelOf(record), decorator, state };
    });
}
