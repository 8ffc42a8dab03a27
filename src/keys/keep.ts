import { lateRule, readOption, syncAnswer, type Rule } from "../core/base/options.js";
import { duration } from "../core/base/rules.js";
import { isFunction } from "../core/base/values.js";

/** Returns for how many milliseconds to keep a result. 0 means that it is not kept. */
export type Keep = (
  ttl: number,
  self: unknown,
  result: unknown,
  args: readonly unknown[],
) => number;

function verdict(value: unknown): boolean | number {
  if (typeof value === "boolean") return value;
  try {
    return duration(value);
  } catch (error) {
    throw error instanceof RangeError ? error : new TypeError("must be true, false or a duration");
  }
}

function isNegative(time: unknown): boolean {
  return typeof time === "string"
    ? /^-[\d.]+(e[+-]?\d+)?(ms|[smhd])?$/.test(time)
    : typeof time === "number" && time < 0;
}

const lifeBy = (answer: boolean | number, ttl: number): number =>
  answer === true ? ttl : Number(answer);

/** The rule for the `keep` option of `@memoize` and `@cached`. */
export const keepOption: Rule<Keep> = /* @__PURE__ */ lateRule<Keep>((value, owner, name) => {
  if (!isFunction(value)) {
    const fixed = verdict(value);
    return (ttl) => lifeBy(fixed, ttl);
  }
  return (ttl, self, result, args) => {
    const answer = syncAnswer(owner, name, value.call(self, result, ...args));
    // A time that is worked out from the result, as from a token's expiry, may be past already.
    if (isNegative(answer)) return 0;
    return lifeBy(readOption(owner, name, verdict, answer), ttl);
  };
});
