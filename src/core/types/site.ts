// TypeScript types a decorator expression by the call that the compiler will make to it. A factory
// captures that call's arguments as `At`, and these types read the decorated member out of it.
// Anywhere else (a class, a plain function, a saved decorator) they fall back to the second
// parameter, which is inferred from the user's annotations.
import type { AnyFunction, Unnamed } from "../base/types.js";

/**
 * The constraint for a factory's `At` parameter, which TypeScript infers from the decorated member.
 * Pass `At` on to the `Decorator` that the factory returns.
 *
 * @example
 * import type { Where } from "wrapkit/authoring";
 *
 * type Plain = <At extends Where>() => Decorator<never, unknown, never, At>;
 */
export type Where = Unnamed<unknown[]>;

// In an array of mixed decorators, such as Nest's `applyDecorators` takes, `At` comes out as never.
type Subject<At> = [At] extends [never] ? undefined : MemberAt<At>;

type MemberAt<At> = At extends [
  unknown,
  { kind: infer Kind; access: { has(object: infer This): boolean } },
]
  ? {
      self: This;
      kind: Kind;
      value: At extends [unknown, { access: { get(object: never): infer Value } }]
        ? Value
        : unknown;
    }
  : At extends [infer This, infer Name, TypedPropertyDescriptor<infer Value>]
    ? string extends Name
      ? undefined
      : { self: This; kind: "method"; value: Value }
    : undefined;

// Without AnyFunction, TypeScript 5.2 cannot resolve this on a class with a bounded type parameter.
type CallAt<At> =
  Subject<At> extends { kind: "method" | "field" | "accessor"; value: infer F }
    ? [F] extends [((...args: infer Args) => infer Result) | AnyFunction]
      ? { args: Args; result: Result }
      : undefined
    : undefined;

/**
 * The decorated member's `this`. Where `At` is no member, it is `This`.
 *
 * @example
 * import type { ThisAt, Where } from "wrapkit/authoring";
 *
 * type Listener<At extends Where, This> = (this: ThisAt<At, This>) => void;
 */
export type ThisAt<At, This> = Subject<At> extends { self: infer Self } ? Self : This;

/**
 * The decorated member's parameters. Where `At` is no member, they are `Args`.
 *
 * @example
 * import type { ArgsAt, Where } from "wrapkit/authoring";
 *
 * type Listener<At extends Where, Args extends unknown[]> = (...args: ArgsAt<At, Args>) => void;
 */
export type ArgsAt<At, Args extends unknown[]> =
  CallAt<At> extends { args: infer Found extends unknown[] } ? Found : Args;

/**
 * What the decorated member returns, a promise included. Where `At` is no member, it is `Result`.
 *
 * @example
 * import type { ReturnAt, Where } from "wrapkit/authoring";
 *
 * type Next<At extends Where, Result> = () => ReturnAt<At, Result>;
 */
export type ReturnAt<At, Result> = CallAt<At> extends { result: infer Found } ? Found : Result;

/**
 * What the decorated member returns, or its promise resolves to. Where `At` is no member, it is `Result`.
 *
 * @example
 * import type { ResultAt, Where } from "wrapkit/authoring";
 *
 * type Listener<At extends Where, Result> = (result: ResultAt<At, Result>) => void;
 */
export type ResultAt<At, Result> =
  CallAt<At> extends { result: infer Found } ? Awaited<Found> : Result;

/**
 * What may stand in for the member's result: a promise only if the member returns one. Where `At`
 * is no member, it is `Given`.
 *
 * @example
 * import type { SubstituteAt, Where } from "wrapkit/authoring";
 *
 * type Default<At extends Where, Given> = () => SubstituteAt<At, Given>;
 */
export type SubstituteAt<At, Given> =
  CallAt<At> extends { result: infer Found } ? Found | Awaited<Found> : Given;

/**
 * The types that a saved decorator's callbacks were annotated with, which `Decorator` checks against
 * each member that it goes on. `Sees` is the result that they take, and `Gives` the one they return.
 *
 * @example
 * import type { ArgsAt, Callbacks, Where } from "wrapkit/authoring";
 *
 * type Audited = <At extends Where, This, Args extends unknown[]>(
 *   describe: (...args: ArgsAt<At, Args>) => string,
 * ) => Decorator<never, unknown, Callbacks<At, This, Args>, At>;
 */
export type Callbacks<At, This, Args extends unknown[], Sees = unknown, Gives = unknown> =
  Subject<At> extends { self: unknown }
    ? never
    : { takes: (this: This, ...args: Args) => void; sees: Sees; gives: Gives };

type Mismatch<Calls, This, F> = Calls extends {
  takes: infer Takes;
  sees: infer Sees;
  gives: infer Gives;
}
  ? F extends (...args: infer Args) => infer Result
    ? | (Takes extends (this: This, ...args: Args) => void ? never : "this or the arguments")
      | (unknown extends Sees ? never : [Awaited<Result>] extends [Sees] ? never : "the result")
      | (unknown extends Gives
          ? never
          : [Gives] extends [Result | Awaited<Result>]
            ? never
            : "the return type")
    : never
  : never;

/** `unknown` if the callbacks fit the function, and otherwise a type that nothing has. */
export type Fits<Calls, This, F> = [Mismatch<Calls, This, F>] extends [never]
  ? unknown
  : { "a callback disagrees with": Mismatch<Calls, This, F> };

declare const impossible: unique symbol;

/**
 * A type that no value has, added to a constraint to make it a union. When the constraint is a
 * single signature, TypeScript erases the type parameters of a generic function.
 */
export type Impossible = { readonly [impossible]: true };

export interface MemberContext<This, Value> {
  readonly kind: "method" | "field" | "accessor";
  readonly access: { has(object: This): boolean; get(object: This): Value };
}
