import { fromInstance, syncCallback } from "./late-options.js";
import { callback, duration, flag, oneOf, positiveDuration, scope } from "./rules.js";
import { scopeOrShared, text, wholeNumber } from "./rules.js";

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
