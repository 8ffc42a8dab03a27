// The only file that knows how a compiler calls a decorator.
import { claimRecord, recordFor } from "./class-record.js";
import type { ClassRecord, FieldStep, MemberRecord } from "./class-record.js";
import { methodIn, withMethod } from "./method-descriptor.js";
import type { AnyClass, MemberKind, MemberName, Method } from "../base/types.js";
import {
  isAsyncFunction,
  isClass,
  isFunction,
  isObject,
  propertyOf,
  show,
} from "../base/values.js";

export type Transform = (fn: Method, kind: "method" | "getter" | "setter") => Method;

/** Where a decorator was applied. `result` is what the decorator has to return. */
export type Site = FunctionSite | ClassSite | MemberSite;

export interface FunctionSite {
  readonly form: "function";
  readonly fn: Method;
  result: unknown;
}

export interface ClassSite {
  readonly form: "class";
  readonly target: AnyClass;
  readonly record: ClassRecord;
  result: unknown;
}

export interface MemberSite {
  readonly form: "member";
  readonly member: MemberRecord;
  readonly legacy: boolean;
  /** Replaces the method, the getter, the setter, or both halves of an accessor. */
  wrap(transform: Transform): void;
  /** Standard only: passes a field's or an accessor's first value through `step`. */
  initialize?(step: FieldStep): void;
  /** Standard only: runs for each new instance, or once with the class for a static member. */
  onInstance?(hook: (receiver: object) => void): void;
  /** Legacy only: replaces the member's property descriptor. */
  redefine?(change: (descriptor: PropertyDescriptor) => PropertyDescriptor): void;
  result: unknown;
}

type Halves = { get?: Method; set?: Method };

function isContext(value: unknown): value is DecoratorContext {
  return isObject(value) && typeof value.kind === "string" && "addInitializer" in value;
}

function isLegacyMember(args: readonly unknown[]): args is [object, MemberName, unknown] {
  const [target, name, descriptor] = args;
  if (!isObject(target) || isObject(name) || name === undefined) return false;
  // A function followed by a string may also be a user's own arguments, as to @partialMethod.
  return !isFunction(target) || isClass(target) || propertyOf(descriptor, "configurable") === true;
}

/** Whether a compiler made this call, as opposed to a user passing options or a function. */
export function isCompilerCall(args: readonly unknown[]): boolean {
  return isContext(args[1]) || isLegacyMember(args);
}

export function readSite(decorator: string, args: readonly unknown[]): Site {
  const [value, context] = args;
  if (isContext(context)) return standardSite(decorator, value, context);
  if (isLegacyMember(args)) return legacySite(decorator, ...args);
  if (!isFunction(value) || context !== undefined) {
    throw new TypeError(
      `@${decorator} takes one function or class, got ${args.map(show).join(", ") || "nothing"}`,
    );
  }
  return isClass(value)
    ? { form: "class", target: value, record: claimRecord(value), result: value }
    : { form: "function", fn: value, result: value };
}

function wrapHalves(halves: Halves, transform: Transform): Halves {
  return {
    get: halves.get && transform(halves.get, "getter"),
    set: halves.set && transform(halves.set, "setter"),
  };
}

function standardSite(decorator: string, value: unknown, context: DecoratorContext): Site {
  if (!context.metadata) {
    throw new TypeError(`@${decorator} needs decorator metadata (TypeScript 5.2)`);
  }
  const record = recordFor(context.metadata);
  if (context.kind === "class") {
    const target = value as AnyClass;
    return { form: "class", target, record: claimRecord(target, record), result: undefined };
  }

  const { name, kind } = context;
  const member = record.member({ name, kind, static: context.static, private: context.private });
  member.read = propertyOf(context.access, "get") as MemberRecord["read"];
  member.async ||= isFunction(value) && isAsyncFunction(value);

  const onInstance = (hook: (receiver: object) => void): void =>
    context.addInitializer(function (this: unknown) {
      hook(this as object);
    });
  // Deno never runs a field's addInitializer, so a field meets its class in `initialize`.
  if (kind !== "field" && (context.static || !record.watched)) {
    record.watched = true;
    onInstance((receiver) => record.meet(receiver));
  }

  return {
    form: "member",
    member,
    legacy: false,
    result: undefined,
    onInstance,
    wrap(transform) {
      this.result =
        kind === "accessor"
          ? { ...(this.result as object), ...wrapHalves(value as Halves, transform) }
          : transform(value as Method, kind as "method");
    },
    initialize(step) {
      function init(this: object, initial: unknown): unknown {
        record.meet(this);
        return step(initial, this);
      }
      this.result = kind === "accessor" ? { ...(this.result as object), init } : init;
    },
  };
}

function legacySite(decorator: string, target: object, name: MemberName, third: unknown): Site {
  if (typeof third === "number") throw new TypeError(`@${decorator} cannot decorate a parameter`);
  const descriptor = (third ?? {}) as PropertyDescriptor;
  const method = methodIn(descriptor);
  let kind: MemberKind = "field";
  if (method) kind = "method";
  else if (descriptor.get) kind = "getter";
  else if (descriptor.set) kind = "setter";

  const isStatic = typeof target === "function";
  const record = claimRecord(isStatic ? target : target.constructor);
  const member = record.member({ name, kind, static: isStatic, private: false });
  // The class still holds the method as declared: it is redefined after the last decorator.
  const declared: unknown = Object.getOwnPropertyDescriptor(target, name)?.value ?? method;
  member.async ||= isFunction(declared) && isAsyncFunction(declared);

  const redefine = (change: (current: PropertyDescriptor) => PropertyDescriptor): void =>
    overwrite(descriptor, change(descriptor));
  return {
    form: "member",
    member,
    legacy: true,
    result: kind === "field" ? undefined : descriptor,
    redefine,
    wrap: (transform) =>
      redefine((current) =>
        method
          ? withMethod(current, transform(method, "method"))
          : { ...current, ...wrapHalves(current, transform) },
      ),
  };
}

/** Nest's `applyDecorators` ignores a returned descriptor, so the given one is changed. */
function overwrite(descriptor: PropertyDescriptor, next: PropertyDescriptor): void {
  if (next === descriptor) return;
  for (const key of Object.keys(descriptor)) Reflect.deleteProperty(descriptor, key);
  Object.assign(descriptor, next);
}

/** Calls a legacy decorator as the compiler would, and gives the descriptor that results. */
export function callLegacy(
  decorator: Method,
  holder: object,
  name: MemberName,
  descriptor: PropertyDescriptor | undefined,
): PropertyDescriptor | undefined {
  return applyInTurn([decorator], [holder, name, descriptor]) as PropertyDescriptor | undefined;
}

/** Applies decorators of any library, innermost first, as the compiler would have. */
export function applyInTurn(decorators: readonly Method[], args: readonly unknown[]): unknown {
  if (isLegacyMember(args)) {
    const [target, name, descriptor] = args;
    for (const decorator of decorators) {
      const next = decorator(target, name, descriptor);
      if (isObject(descriptor) && isObject(next)) overwrite(descriptor, next);
    }
    return isObject(descriptor) ? descriptor : undefined;
  }

  const [value, ...rest] = args;
  const kind = isContext(rest[0]) && rest[0].kind;
  if (kind !== "field" && kind !== "accessor") {
    return decorators.reduce((current, decorator) => decorator(current, ...rest) ?? current, value);
  }

  let halves = value as Halves | undefined;
  const initializers: Method[] = [];
  for (const decorator of decorators) {
    const made = decorator(halves, ...rest);
    const { init, ...changed } = (kind === "field" ? { init: made } : (made ?? {})) as {
      init?: Method;
    };
    if (init) initializers.unshift(init);
    halves &&= { ...halves, ...changed };
  }
  function init(this: unknown, initial: unknown): unknown {
    return initializers.reduce((current, step) => step.call(this, current), initial);
  }
  return kind === "field" ? init : { ...halves, init };
}
