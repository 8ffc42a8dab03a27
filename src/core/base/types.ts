/** Any function. As a constraint, it lets the function's own type be inferred whole. */
export type AnyFunction = (...args: never) => unknown;

/** Any class, also an abstract one or one whose constructor is private. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- no construct signature matches a private constructor
export type AnyClass = Function;

/**
 * A function as a decorator sees it: nothing is known of its `this`, arguments or result.
 * A wrapper may still annotate its parameters.
 *
 * @example
 * const passThrough = (fn: Method): Method =>
 *   function (...args) {
 *     return fn.apply(this, args);
 *   };
 */
export type Method = { call(this: unknown, ...args: unknown[]): unknown }["call"];

export type MemberName = string | symbol;

export type MemberKind = "method" | "field" | "getter" | "setter" | "accessor";

/**
 * Milliseconds, or a number with a unit. A string of digits is milliseconds too.
 *
 * @example
 * const waits: Duration[] = [250, "250", "250ms", "2s", "5m", "1h", "30d"];
 */
export type Duration = number | `${number}${"" | "ms" | "s" | "m" | "h" | "d"}`;

/**
 * Who shares a decorator's state: each instance has its own, or the declaration has one.
 *
 * @example
 * const scope: Scope = "class";
 */
export type Scope = "instance" | "class";

/**
 * Whether an options type allows `(self) => value` for its numbers and durations. The exported
 * types default to `"literal"`, so that code which reads an option from one gets a plain value.
 */
export type Form = Unnamed<"literal" | "fromInstance">;

/**
 * A value, or a function that reads it from the instance on each call.
 *
 * @example
 * import type { FromInstance } from "wrapkit/authoring";
 *
 * const wait: FromInstance<Duration, { config: { wait: number } }> = (self) => self.config.wait;
 */
export type FromInstance<T, This, In extends Form = "fromInstance"> =
  T | { [Each in In]: Each extends "fromInstance" ? (self: This) => T : never }[In];

/** A collaborator, or a function that finds it on the instance. */
export type Injectable<T, This> = T | ((self: This) => T);

/** The type of a member, `private` and `protected` ones included, which `keyof` leaves out. */
export type MemberOf<T, Name extends PropertyKey> = (T & Record<PropertyKey, unknown>)[Name];

export type ArgumentsOf<F> = F extends (...args: infer Args) => unknown ? Args : never;

/** Any value. As a constraint, it keeps literals at any depth from widening when inferred. */
export type Literal =
  | ""
  | 0
  | 0n
  | boolean
  | Literal[]
  | { [key: string]: Literal }
  | NonNullable<unknown>
  | null
  | undefined;

/**
 * The same type without its alias. A user's declaration file would otherwise have to name the
 * alias, which the package does not export.
 */
export type Unnamed<T> = [T][0];
