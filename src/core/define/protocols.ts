// How compilers call a decorator, under the standard protocol and the legacy one.
import type { AnyClass, MemberKind, MemberName, Method } from "../base/types.js";
import { isAsyncFunction, isClass, isFunction, isObject, propertyOf } from "../base/values.js";
import { show } from "../base/values.js";
import { claimRecord, recordFor } from "./class-record.js";
import type { MemberRecord } from "./member-record.js";
import { methodIn, withMethod } from "./method-descriptor.js";
import type { Site, Transform } from "./site.js";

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
  // Deno never runs a field's addInitializer, so a field's class is learned in `initialize`.
  if (kind !== "field" && (context.static || !record.hasInitializer)) {
    record.hasInitializer = true;
    onInstance((receiver) => record.learnOwner(receiver));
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
        record.learnOwner(this);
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
  // The compiler redefines the property only after the last decorator, so this is the method as written.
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
    const [target, name, given] = args;
    // The decorators get a copy, because one may keep its descriptor and the given one is overwritten.
    let descriptor = isObject(given) ? { ...given } : given;
    for (const decorator of decorators) {
      const next = decorator(target, name, descriptor);
      // A field has no descriptor until a decorator returns one. A parameter has its index here.
      if (isObject(next) && typeof given !== "number") descriptor = next;
    }
    if (!isObject(descriptor)) return undefined;
    if (!isObject(given)) return descriptor;
    overwrite(given, descriptor);
    return given;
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
