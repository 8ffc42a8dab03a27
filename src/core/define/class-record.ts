import "./symbol-metadata.js";
import type { AnyClass, MemberKind, MemberName, Method } from "../base/types.js";

/** What other decorators have to know about a decorator. */
export type Role = "guard" | "shares" | "route";

/** One decorator on one member, or on a class. */
export interface Decoration {
  readonly name: string;
  /** The options as the user wrote them. The object also tells one use of a decorator from another. */
  readonly options: Readonly<Record<string, unknown>>;
  readonly role?: Role | undefined;
}

/** One wrapper around one function. */
export interface Layer extends Decoration {
  readonly above?: (wrapper: Method) => Method;
  readonly stack: unknown;
  /** Whether the layer keeps state for each instance, so that its controls need one. */
  perInstance?: boolean;
  controls?: (self: unknown) => unknown;
}

export type FieldStep = (value: unknown, instance: object) => unknown;

export interface MemberId {
  readonly name: MemberName;
  readonly kind: MemberKind;
  readonly static: boolean;
  readonly private: boolean;
}

/** All that decorators have said of one member in one class body. */
export interface MemberRecord extends MemberId {
  readonly home: ClassRecord;
  /** Outermost first. */
  readonly decorations: Decoration[];
  /** Declared `async`. Kept here because another library's wrapper may hide it. */
  async?: boolean;
  /** A class decorator wrapped this method, which a parent declares. */
  inherited?: boolean;
  notes?: Map<object, unknown>;
  /** Reads the member, even a #private one. */
  read?: (self: unknown) => unknown;
  /** Fields only: makes the value in place of an initializer. */
  supply?: (instance: object) => Method;
  /** Fields only: what is done to each instance's value, innermost first. */
  steps?: FieldStep[];
}

/** All that decorators have said of one class body. */
export class ClassRecord {
  /** Unknown until {@link ClassRecord.meet}: a standard member decorator is not told its class. */
  declare owner?: AnyClass;
  /** Whether an initializer is in place that will call `meet`. */
  declare watched?: boolean;
  readonly members: MemberRecord[] = [];
  declare guards?: Decoration[];
  declare notes?: Map<object, unknown>;
  /** Hears that the class itself was annotated. */
  declare onNote?: () => void;

  member(id: MemberId): MemberRecord {
    let member = this.members.find((known) => isSameMember(known, id));
    if (!member) this.members.push((member = { ...id, home: this, decorations: [] }));
    return member;
  }

  /** Learns the class from one of its instances, or from the class itself. */
  meet(receiver: object): void {
    for (let next = classOf(receiver); !this.owner && next; next = Object.getPrototypeOf(next)) {
      ownRecord(next as AnyClass);
    }
  }
}

export function isSameMember(a: MemberId, b: MemberId): boolean {
  return a.name === b.name && a.kind === b.kind && a.static === b.static && a.private === b.private;
}

/** Keyed by a class's decorator metadata object, and by the class once that is known. */
const records = new WeakMap<object, ClassRecord>();

export function recordFor(metadata: object): ClassRecord {
  let record = records.get(metadata);
  if (!record) records.set(metadata, (record = new ClassRecord()));
  return record;
}

/** Finding a record through its class also teaches the record which class that is. */
export function ownRecord(target: AnyClass): ClassRecord | undefined {
  const metadata = Object.hasOwn(target, Symbol.metadata) && target[Symbol.metadata];
  const record = records.get(target) ?? (metadata ? records.get(metadata) : undefined);
  if (record) record.owner ??= target;
  return record;
}

/** The record of a class that is at hand, tied to it for good. */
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

/** A class and its ancestors, nearest first. Not every compiler links metadata to a parent's. */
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

export function labelOf(member: { name: MemberName; home?: ClassRecord }): string {
  const { name } = member;
  const owner = member.home?.owner?.name ?? "";
  if (typeof name === "symbol") return `${owner}[${name.description}]`;
  return owner ? `${owner}.${name}` : name;
}
