import type { AnyClass, Method } from "../core/base/types.js";
import { copyParts, metadataApi, updateWrapper } from "../core/base/wraps.js";
import { labelOf, type ClassRecord, type MemberRecord } from "../core/define/records.js";
import { methodIn, type MemberSite } from "../core/define/site.js";
import { callLegacy } from "../introspect/stack.js";

type LateDecorator = (holder: object) => void;

/** A legacy decorator needs its class, so it waits here until `@reflected` runs. Innermost first. */
const waiting = new WeakMap<object, { member: MemberRecord; run: LateDecorator }[]>();

/** Puts a placeholder in the stack, which will call the method that the legacy decorator returns. */
function holdPlace(site: MemberSite, decorator: Method): LateDecorator {
  const { name } = site.member;
  let method: Method;
  function placeholder(this: unknown, ...args: unknown[]): unknown {
    return Reflect.apply(method, this, args);
  }
  site.wrap((fn) => updateWrapper(placeholder, (method = fn)));

  return (holder) => {
    const finished = methodIn(Object.getOwnPropertyDescriptor(holder, name)!)!;
    const result = callLegacy(decorator, holder, name, {
      value: method,
      writable: true,
      configurable: true,
    })!;
    const replacement = methodIn(result);
    if (replacement) {
      method = replacement;
      for (const outer of [placeholder, finished])
        copyParts(outer, method, ["properties", "metadata"]);
    } else if (finished === placeholder) {
      Object.defineProperty(holder, name, result);
    } else {
      throw new TypeError(
        `@legacy turns ${labelOf(site.member)} into a getter, so it must stand outermost`,
      );
    }
  };
}

function onProperty({ name, kind }: MemberRecord, decorator: Method): LateDecorator {
  return (holder) => {
    const descriptor = kind === "field" ? undefined : Object.getOwnPropertyDescriptor(holder, name);
    const result = callLegacy(decorator, holder, name, descriptor);
    if (result) Object.defineProperty(holder, name, result);
  };
}

export function deferLegacy(site: MemberSite, decorator: Method): void {
  const { member } = site;
  const run = member.kind === "method" ? holdPlace(site, decorator) : onProperty(member, decorator);
  waiting.set(member.home, [...(waiting.get(member.home) ?? []), { member, run }]);
}

export function isWaiting(record: object): boolean {
  return waiting.has(record);
}

function holderOf(target: AnyClass, member: MemberRecord): object {
  return member.static ? target : (target.prototype as object);
}

export function runDeferred(target: AnyClass, record: ClassRecord): void {
  const deferred = waiting.get(record) ?? [];
  waiting.delete(record);
  for (const { member, run } of deferred) run(holderOf(target, member));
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
