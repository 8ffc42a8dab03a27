import type { AnyFunction, MemberName, MemberOf } from "../base/types.js";

/** Computes a decorator's controls from `this["member"]`, the decorated member's type. */
export interface ControlsTemplate {
  readonly member: unknown;
  readonly controls: unknown;
}

type Filled<Controls, Value> = Controls extends ControlsTemplate
  ? (Controls & { readonly member: Value })["controls"]
  : Controls;

type IsUnknown<T> = unknown extends T ? true : false;

/** A class stands for its static members, and for the shared state of its instance members. */
type Lookup<T, Name extends PropertyKey> =
  unknown extends MemberOf<T, Name>
    ? T extends { prototype: infer Instance }
      ? MemberOf<Instance, Name>
      : unknown
    : MemberOf<T, Name>;

// `Named` and `ControlsAt` distribute over T. Without that, TypeScript leaves them unresolved when T is the `this`
// type inside a class.
type Misnamed<T, Name extends PropertyKey, Value> = Name extends keyof T
  ? T[Name] extends Value
    ? never
    : Name
  : IsUnknown<Lookup<T, Name>> extends true
    ? Name
    : Lookup<T, Name> extends Value
      ? never
      : Name;
type Named<T, Name extends PropertyKey, Value> = T extends unknown
  ? Record<Exclude<Name, Misnamed<T, Name, Value>>, true>
  : never;
type ControlsAt<Controls, T, Name extends PropertyKey> = T extends unknown
  ? Filled<Controls, Lookup<T, Name>>
  : never;

/**
 * Gives a decorator's type the `.of(…)` that returns its controls.
 *
 * @example
 * import type { Applicable, Controlled } from "wrapkit/authoring";
 *
 * type Tally = Applicable & Controlled<{ count: number }>;
 */
export interface Controlled<Controls, Value = AnyFunction> {
  /** The controls of a decorated plain function. */
  of<F extends AnyFunction>(fn: F): Filled<Controls, F>;
  /** The controls of a member given by value, as a #private one has to be. */
  of<F extends AnyFunction>(target: object, member: F): Filled<Controls, F>;
  /** The controls of a member given by name, which may be `private` or `protected`. */
  of<T extends object, Name extends MemberName>(
    target: T,
    name: Name & keyof Named<T, Name, Value>,
  ): ControlsAt<Controls, T, Name>;
}
