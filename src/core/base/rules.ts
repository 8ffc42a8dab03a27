import { lateRule, readOption, rule, syncAnswer, type PerCall, type Rule } from "./options.js";
import type { MemberName, Method, Scope } from "./types.js";
import { isFunction, isObject } from "./values.js";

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

export const syncCallback: Rule<Method> = /* @__PURE__ */ lateRule((value, owner, name) => {
  const fn = callback(value);
  return function (...args) {
    return syncAnswer(owner, name, Reflect.apply(fn, this, args));
  };
});

export function fromInstance<T>(rule: Rule<T>): Rule<PerCall<T>> {
  return lateRule((value, owner, name) => {
    if (isFunction(value)) {
      const ask = (self: unknown): T =>
        readOption(owner, name, rule, syncAnswer(owner, name, value.call(self, self)));
      return Object.assign(ask, { varies: true });
    }
    const literal = rule(value);
    return Object.assign(() => literal, { varies: false });
  });
}

/**
 * Rules for the `rules` trait of `defineDecorator`. Each checks an option when the class is
 * defined, and gives the wrapper the value to use.
 *
 * @example
 * import { option } from "wrapkit/authoring";
 *
 * const rules = { wait: option.duration, times: option.wholeNumber(1), onWait: option.callback };
 */
export const option = {
  /** A `Duration` of zero or more. The wrapper gets milliseconds. */
  duration,
  /** A `Duration` above zero. The wrapper gets milliseconds. */
  positiveDuration,
  /** A whole number from `least`, or `Infinity`. */
  wholeNumber,
  /** A finite whole number from 1. */
  count,
  /** Any function. */
  callback,
  /** A function whose answer is needed at once, such as a `key`. A promise from it is a `TypeError`. */
  syncCallback,
  /** Lets another rule's value also be given as `(self) => value`. The wrapper gets such a function either way. */
  fromInstance,
  /** `true` or `false`. */
  flag,
  /** A string. */
  text,
  /** One of the given strings. */
  oneOf,
  /** `"instance"` or `"class"`, to pass to `member.state`. */
  scope,
  /** The same, or `"shared"`. */
  scopeOrShared,
};
