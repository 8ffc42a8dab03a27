import type { AnyClass, AnyFunction, Duration, MemberName, Unnamed } from "../base/types.js";
import type { Controlled } from "./controls.js";
import type { Fits, Impossible, MemberContext, Where } from "./site.js";
import type { StreamForms } from "./stream.js";

/** What a decorator goes on besides methods, function fields and plain functions. */
export type Also = Unnamed<"class" | "generator" | "accessor">;

/** The return type of a method whose call can be put off. */
export type NothingOrAsync = Unnamed<void | PromiseLike<unknown>>;

/**
 * The `enabled` option, which the core handles for every decorator.
 *
 * @example
 * import type { Switchable } from "wrapkit/authoring";
 *
 * type ShoutOptions = Switchable & { marks?: number };
 */
export interface Switchable {
  /** `false` leaves the function as it is. A function is asked on each call. Default: `true`. */
  enabled?: boolean | (() => boolean) | undefined;
}

/**
 * The `only` and `except` options, which the core handles for a decorator that goes on classes.
 *
 * @example
 * import type { Selectable } from "wrapkit/authoring";
 *
 * type ShoutOptions = Selectable & { marks?: number };
 */
export interface Selectable {
  /** On a class: the only methods to cover. */
  only?: readonly MemberName[] | undefined;
  /** On a class: the methods to leave out. */
  except?: readonly MemberName[] | undefined;
}

declare const fit: unique symbol;

/** Types only: lets `stack` work out where all its decorators can go. */
export interface Fit<On, Returns, Calls> {
  readonly [fit]?: { on: On; returns: Returns; calls: Calls };
}

type If<On, Needed, Then> = Needed extends On ? Then : never;
type Returning<Result> = (...args: never) => Result;
type Generating = Returning<
  Generator<unknown, unknown, never> | AsyncGenerator<unknown, unknown, never>
>;
type NoGenerator<On> = "generator" extends On ? never : Generating;
/**
 * Matches only a function that returns `any` or `never`. Such a function also matches `Generating`,
 * so it needs an overload ahead of the one that refuses generators.
 */
type Unknowable = Returning<{ readonly [fit]: true }>;

/**
 * Overloads that never match, and that make a misspelt option one short error. Past three overloads
 * TypeScript reports only the last, which takes the options. It then goes on as if the call had
 * returned the first one's result, so that has to fit anywhere.
 */
export interface OneError {
  // Options meet this type first, so it has to keep the "2s" of `() => "2s"` from widening to string.
  (
    first: Impossible & Record<string, () => Duration>,
    second?: never,
  ): (...args: unknown[]) => never;
  (first: never, second?: never, third?: never): (...args: unknown[]) => never;
}

/**
 * The bare form of a decorator, as in `@retry`. `On` is what it goes on besides methods, and
 * `Returns` is what a method must return.
 *
 * @example
 * import type { Applicable } from "wrapkit/authoring";
 *
 * type Shout = Applicable<"class"> & ((marks: number) => Decorator<"class">);
 */
export type Applicable<On = never, Returns = unknown, Calls = never, Streams = string> = OneError &
  StreamForms<Streams, Returns, Calls> &
  CallForms<On, Returns, Calls>;

/** The ways in which a compiler or a user applies a decorator. */
export interface CallForms<On, Returns, Calls> extends Fit<On, Returns, Calls> {
  // Every check here is by assignability. A conditional type would stay unresolved on a
  // method that returns its class's type parameter.

  // No signature has a doc comment, which an editor would show in place of the decorator's own.

  // A plain function.
  <F extends Returning<Returns> | Impossible>(
    this: Fits<Calls, never, F>,
    fn: F,
    context?: undefined,
  ): F;

  <This, F extends Unknowable>(
    value: unknown,
    context: MemberContext<This, F> & Fits<Calls, This, F>,
  ): void;
  (value: NoGenerator<On>, context: { kind: "method" }): { "cannot decorate a generator": true };
  // A method or a function field, under standard decorators.
  <This, F extends Returning<Returns>>(
    value: unknown,
    context: MemberContext<This, F> & Fits<Calls, This, F>,
  ): void;
  (value: undefined, context: { kind: "field" }): { "the field does not fit": true };
  (
    value: unknown,
    context: "accessor" extends On ? never : { kind: "getter" },
  ): { "this decorator goes on a method. To remember a getter, use @cachedProperty": true };
  // A getter, setter or accessor, under standard decorators.
  (value: unknown, context: If<On, "accessor", { kind: "getter" | "setter" | "accessor" }>): void;

  <This, F extends Unknowable>(
    target: This,
    name: MemberName,
    descriptor: TypedPropertyDescriptor<F> & Fits<Calls, This, F>,
  ): void;
  (
    target: object,
    name: MemberName,
    descriptor: { value?: NoGenerator<On> },
  ): { "cannot decorate a generator": true };
  // A method, under `experimentalDecorators`.
  <This, F extends Returning<Returns>>(
    target: This,
    name: MemberName,
    descriptor: TypedPropertyDescriptor<F> & Fits<Calls, This, F>,
  ): void;
  // A getter or setter, under `experimentalDecorators`.
  (target: object, name: MemberName, descriptor: If<On, "accessor", PropertyDescriptor>): void;

  // A class, in either mode.
  <C extends AnyClass>(
    target: C & (C extends AnyFunction ? never : If<On, "class", unknown>),
    context?: { kind: "class" },
  ): C;
}

/** A decorator for a class, in either mode. */
export type ClassOnly = <C extends AnyClass>(
  target: C & (C extends AnyFunction ? never : unknown),
  context?: { kind: "class" },
) => C;

/**
 * A signature that no call matches. TypeScript infers `At` from it, and shows `Problem` in the
 * error when a decorator does not fit its member.
 */
export interface Captures<At extends Where, Problem extends string> {
  (this: Problem, ...at: At): never;
}

/**
 * What a decorator factory or `stack` returns. The type arguments say where it fits; let them be inferred.
 * With `"streams"` as the last, it also goes on `async *` methods.
 *
 * @example
 * const brief: Decorator<never, PromiseLike<unknown>> = timeout("1s");
 */
export type Decorator<
  On = never,
  Returns = unknown,
  Calls = never,
  At extends Where = Where,
  Streams = string,
> = StreamForms<Streams, Returns, Calls> &
  CallForms<On, Returns, Calls> &
  Captures<
    At,
    unknown extends Returns
      ? "this decorator does not fit this kind of member"
      : void extends Returns
        ? "this decorator goes only on a method that returns nothing or a promise"
        : "this decorator goes only on a method that returns a promise"
  >;

/** What a decorator goes on besides methods, unless its traits say otherwise. */
type Usual = Unnamed<"class" | "generator">;

/**
 * The type of a decorator made by `defineDecorator`. It has a bare form unless an option is required.
 *
 * @example
 * let audited: CustomDecorator<{ file?: string }>;
 */
export type CustomDecorator<
  Options extends object = object,
  Controls = unknown,
> = (object extends Options
  ? Applicable<Usual> & ((options?: Options & Switchable & Selectable) => Decorator<Usual>)
  : (options: Options & Switchable & Selectable) => Decorator<Usual>) &
  Controlled<Controls>;
