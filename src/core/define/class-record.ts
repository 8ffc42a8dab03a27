import "./symbol-metadata.js";
import type { AnyClass } from "../base/types.js";
import type { MemberRecord } from "./member-record.js";
import type { Use } from "./use.js";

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
