import type { MemberName, Method, Scope } from "./types.js";
import { isFunction, isObject, isPlainObject } from "./values.js";

/**
 * Checks an option and returns the value to use. It refuses by throwing a `TypeError` or
 * `RangeError` whose message goes on from the option's name, such as "must be even".
 */
export type Rule<T = unknown> = (value: unknown) => T;

/** A rule that takes the values which pass `test`, as they are. */
export function rule<T>(expected: string, test: (value: unknown) => boolean): Rule<T> {
  return (value) => {
    if (test(value)) return value as T;
    throw new TypeError(`must be ${expected}`);
  };
}

export function numberRule(expected: string, test: (value: number) => boolean): Rule<number> {
  return (value) => {
    if (typeof value === "number" && test(value)) return value;
    throw new (typeof value === "number" ? RangeError : TypeError)(`must be ${expected}`);
  };
}

/** A whole number, or `Infinity` for no limit. */
export function wholeNumber(least: number): Rule<number> {
  return numberRule(`a whole number from ${least}`, (n) => n >= least && Math.floor(n) === n);
}

export function count(value: unknown): number {
  return numberRule("a whole number from 1", (n) => n >= 1 && Number.isInteger(n))(value);
}

export function oneOf<const T extends string>(...choices: T[]): Rule<T> {
  return rule(`"${choices.join('" or "')}"`, (value) => choices.includes(value as T));
}

export const callback = rule<Method>("a function", isFunction);
export const anObject = rule<Record<string, unknown>>("a plain object", isPlainObject);
export const flag = /* @__PURE__ */ rule<boolean>(
  "true or false",
  (value) => typeof value === "boolean",
);
export const text = /* @__PURE__ */ rule<string>("a string", (value) => typeof value === "string");
export const scope: Rule<Scope> = /* @__PURE__ */ oneOf("instance", "class");

export const scopeOrShared: Rule<Scope | "shared"> = /* @__PURE__ */ oneOf(
  "instance",
  "class",
  "shared",
);

export const flagOrCallback = rule<boolean | Method>(
  "true, false or a function",
  (value) => typeof value === "boolean" || isFunction(value),
);

export const memberNames = rule<readonly MemberName[]>(
  "an array of method names",
  (value) => Array.isArray(value) && !value.some(isObject),
);

const UNITS: Readonly<Record<string, number>> = { ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5 };

/** Reads a `Duration` as milliseconds. */
export function duration(value: unknown): number {
  const parts = typeof value === "string" && /^(-?\d*\.?\d+(?:e\d+)?)(ms|[smhd])?$/.exec(value);
  const ms = parts ? Number(parts[1]) * UNITS[parts[2] ?? "ms"]! : value;
  if (typeof ms !== "number") {
    throw new TypeError('must be milliseconds or a duration such as "250ms", "2s" or "5m"');
  }
  if (!(ms >= 0)) throw new RangeError("must be zero or more");
  return ms;
}

export function positiveDuration(value: unknown): number {
  const ms = duration(value);
  if (ms === 0) throw new RangeError("must be more than zero");
  return ms;
}

/** A rule for a collaborator, which may be given as `(self) => collaborator`. */
export function injectable<T>(
  expected: string,
  test: (value: Record<PropertyKey, unknown>) => boolean,
): Rule<(self: unknown) => T> {
  const fits = (value: unknown): value is T => isObject(value) && test(value);
  return (value) => {
    if (fits(value)) return () => value;
    if (!isFunction(value)) throw new TypeError(`must be ${expected}, or (self) => one`);
    return (self) => {
      const found = value.call(self, self);
      if (fits(found)) return found;
      throw new TypeError(`${String(value)} did not return ${expected}`);
    };
  };
}
