// How compilers call a decorator, under the standard protocol and the legacy one.
import type { AnyClass, MemberKind, MemberName, Method } from "../base/types.js";
import { isClass, isFunction, isObject, propertyOf, show } from "../base/values.js";
import { claimRecord, noteDeclared, recordFor, type MemberRecord } from "./records.js";
import { hiddenIn, methodIn, withMethod, type Site, type Transform } from "./site.js";
import { BARE } from "./use.js";

export type Halves = { get?: Method; set?: Method };

export function isContext(value: unknown): value is DecoratorContext {
  return isObject(value) && typeof value.kind === "string" && "addInitializer" in value;
}

export function isLegacyMember(args: readonly unknown[]): args is [object, MemberName, unknown] {
  const [target, name, descriptor] = args;
  if (!isObject(target) || isObject(name) || name === undefined) return false;
  // A function followed by a string may also be a user's own arguments, as to @partialMethod.
  return !isFunction(target) || isClass(target) || propertyOf(descriptor, "configurable") === true;
}

/** The 2018 protocol, Next.js's default, passes one object that would be mistaken for options. */
function refuseOldProtocol([first]: readonly unknown[]): void {
  if (isObject(first) && Reflect.get(first, Symbol.toStringTag) === "Descriptor") {
    throw new TypeError("wrapkit cannot run as 2018 decorators: set experimentalDecorators");
  }
}

/** Whether a compiler made this call, as opposed to a user passing options or a function. */
export function isCompilerCall(args: readonly unknown[]): boolean {
  refuseOldProtocol(args);
  return isContext(args[1]) || isLegacyMember(args);
}

export function readSite(decorator: string, args: readonly unknown[]): Site {
  refuseOldProtocol(args);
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
  noteDeclared(member, value);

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
  noteDeclared(member, declared);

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
export function overwrite(descriptor: PropertyDescriptor, next: PropertyDescriptor): void {
  if (next === descriptor) return;
  for (const key of Reflect.ownKeys(descriptor)) Reflect.deleteProperty(descriptor, key);
  hiddenIn(Object.assign(descriptor, next))?.watch(descriptor);
}

/** Makes a decorator that calls `apply` with its site, in whichever call form it is used. */
export function siteDecorator<Typed>(name: string, apply: (site: Site) => void): Typed {
  return ((...args: unknown[]): unknown => {
    const site = readSite(name, args);
    apply(site);
    return site.result;
  }) as Typed;
}

/** Reads a decorator's arguments, and returns what to do at each place of use. */
type Prepare = (args: readonly unknown[]) => (site: Site) => void;

/** Makes a decorator that is used bare or with arguments. */
export function bareOrCalled<Typed>(name: string, prepare: Prepare): Typed {
  return ((...args: unknown[]): unknown =>
    isCompilerCall(args) || isFunction(args[0])
      ? siteDecorator<Method>(name, prepare(BARE))(...args)
      : siteDecorator(name, prepare(args))) as Typed;
}

/** Makes a decorator that has no bare form, and whose first argument may therefore be a function. */
export function alwaysCalled<Typed>(name: string, argument: string, prepare: Prepare): Typed {
  return ((...args: unknown[]): unknown => {
    if (!isCompilerCall(args)) return siteDecorator(name, prepare(args));
    throw new TypeError(`@${name} needs an argument: write @${name}(${argument})`);
  }) as Typed;
}
