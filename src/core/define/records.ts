import "./symbol-metadata.js";
import type { AnyClass, MemberKind, MemberName, Method } from "../base/types.js";
import { isAsyncFunction, isAsyncGeneratorFunction, isFunction } from "../base/values.js";
import type { Use } from "./use.js";

/** Changes the value of a field as an instance is made. */
export type FieldStep = (value: unknown, instance: object) => unknown;

/** All that decorators have said of one member in one class body, or of one plain function. */
export interface MemberRecord {
  readonly name: MemberName;
  readonly kind: MemberKind | "function";
  readonly static: boolean;
  readonly private: boolean;
  /** The record of the class that declares the member. */
  readonly home: { readonly owner?: AnyClass | undefined };
  /** The member's decorators, outermost first. */
  readonly uses: Use[];
  /** Whether it is declared `async`. Kept here because another library's wrapper may hide that. */
  async?: boolean;
  /** The same for `async *`. */
  stream?: boolean;
  /** Whether a parent declares the method, and a class decorator wrapped it on this subclass. */
  inherited?: boolean;
  /** The values of its annotations. */
  notes?: Map<object, unknown>;
  /** Reads the member, even a #private one. */
  read?: (self: unknown) => unknown;
  /** Fields only: makes the value in place of an initializer. */
  supply?: (instance: object) => Method;
  /** Fields only: what is done to each instance's value, innermost first. */
  steps?: FieldStep[];
}

export function functionRecord(fn: Method): MemberRecord {
  const name = fn.name || "anonymous";
  return { name, kind: "function", static: false, private: false, home: {}, uses: [] };
}

export function labelOf({ name, home }: Pick<MemberRecord, "name" | "home">): string {
  const owner = home.owner?.name ?? "";
  if (typeof name === "symbol") return `${owner}[${name.description}]`;
  return owner ? `${owner}.${name}` : name;
}

/** What tells one member of a class from another. */
type Identity = Pick<MemberRecord, "name" | "kind" | "static" | "private">;

/** All that decorators have said of one class body. */
export class ClassRecord {
  /** Unknown until {@link ClassRecord.learnOwner}: a standard member decorator is not told its class. */
  owner: AnyClass | undefined;
  /** Whether an initializer is in place that will call {@link ClassRecord.learnOwner}. */
  hasInitializer = false;
  readonly members: MemberRecord[] = [];
  /** The guards on the class itself, outermost first. */
  readonly guards: Use[] = [];
  /** The values of the class's own annotations. */
  notes: Map<object, unknown> | undefined;
  /** Is called when the class itself is annotated. */
  onNote: (() => void) | undefined;

  /** Finds the record of a member, or adds one. */
  member(identity: Identity): MemberRecord {
    let member = this.members.find((known) => isSameMember(known, identity));
    if (!member) this.members.push((member = { ...identity, home: this, uses: [] }));
    return member;
  }

  /** Learns the class from one of its instances, or from the class itself. */
  learnOwner(receiver: object): void {
    for (let next = classOf(receiver); !this.owner && next; next = Object.getPrototypeOf(next)) {
      ownRecord(next as AnyClass);
    }
  }
}

export function isSameMember(a: Identity, b: Identity): boolean {
  return a.name === b.name && a.kind === b.kind && a.static === b.static && a.private === b.private;
}

/** Keyed by a class's decorator metadata object, and by the class once that is known. */
const records = new WeakMap<object, ClassRecord>();

export function recordFor(metadata: object): ClassRecord {
  let record = records.get(metadata);
  if (!record) records.set(metadata, (record = new ClassRecord()));
  return record;
}

/** The record of this very class, if it has one. The record learns its owner from the look-up. */
export function ownRecord(target: AnyClass): ClassRecord | undefined {
  const metadata = Object.hasOwn(target, Symbol.metadata) && target[Symbol.metadata];
  const record = records.get(target) ?? (metadata ? records.get(metadata) : undefined);
  if (record) record.owner ??= target;
  return record;
}

/** Finds or makes the record of a class, and makes that class its owner. */
export function claimRecord(
  target: AnyClass,
  record: ClassRecord = ownRecord(target) ?? new ClassRecord(),
): ClassRecord {
  records.set(target, record);
  record.owner = target;
  return record;
}

export function classOf(receiver: object): unknown {
  return typeof receiver === "function" ? receiver : receiver.constructor;
}

/**
 * A class and its ancestors, nearest first. It walks the constructors, because not every compiler
 * links a class's metadata to its parent's.
 */
export function lineage(target: unknown): AnyClass[] {
  const classes: AnyClass[] = [];
  for (let next = target; typeof next === "function"; next = Object.getPrototypeOf(next)) {
    if (Object.hasOwn(next, "prototype")) classes.push(next);
  }
  return classes;
}

/** The records of a class and its ancestors, nearest first. */
export function recordsOf(target: unknown): ClassRecord[] {
  return [...new Set(lineage(target).flatMap((ancestor) => ownRecord(ancestor) ?? []))];
}

/** The decorated members of a class and its ancestors, overridden ones too, nearest first. */
export function membersOf(target: unknown): MemberRecord[] {
  return recordsOf(target).flatMap((record) => record.members);
}

/** Notes how a member's function is declared, before a wrapper can hide it. */
export function noteDeclared(member: MemberRecord, fn: unknown): void {
  member.async ||= isFunction(fn) && isAsyncFunction(fn);
  member.stream ||= isFunction(fn) && isAsyncGeneratorFunction(fn);
}
