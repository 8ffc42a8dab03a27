import { callLegacy } from "../core/call-form.js";
import type { ClassRecord, MemberRecord } from "../core/class-record.js";
import type { AnyClass, Method } from "../core/types.js";
import { metadataApi } from "../core/wraps.js";

/** Legacy decorators that wait for `@reflected` to bring them their class, innermost first. */
const waiting = new WeakMap<ClassRecord, { member: MemberRecord; decorator: Method }[]>();

export function deferLegacy(member: MemberRecord, decorator: Method): void {
  waiting.set(member.home, [...(waiting.get(member.home) ?? []), { member, decorator }]);
}

export function isWaiting(record: ClassRecord): boolean {
  return waiting.has(record);
}

function holderOf(target: AnyClass, member: MemberRecord): object {
  return member.static ? target : (target.prototype as object);
}

export function runDeferred(target: AnyClass, record: ClassRecord): void {
  const deferred = waiting.get(record) ?? [];
  waiting.delete(record);
  for (const { member, decorator } of deferred) {
    callLegacy(decorator, holderOf(target, member), member);
  }
}

/** Defines each annotation as reflect-metadata, under its name. */
export function mirrorAnnotations(target: AnyClass, record: ClassRecord): void {
  const define = (
    notes: ReadonlyMap<object, unknown> | undefined,
    holder: object,
    member?: MemberRecord,
  ): void => {
    for (const [key, value] of notes ?? []) {
      const api = metadataApi();
      if (!api) {
        throw new TypeError(
          `@reflected on ${target.name}: import "reflect-metadata" before this class`,
        );
      }
      api.defineMetadata((key as { name: string }).name, value, holder, member?.name);
    }
  };
  for (const member of record.members) {
    if (!member.private) define(member.notes, holderOf(target, member), member);
  }
  // A class annotation may stand above @reflected, and so come after it.
  (record.onNote = (): void => define(record.notes, target))();
}
