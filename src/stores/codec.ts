import { rule } from "../core/base/options.js";
import { isFunction, propertyOf } from "../core/base/values.js";

/**
 * Turns a result into plain data to store, and back.
 *
 * @example
 * import type { Codec } from "wrapkit/cache";
 *
 * const params: Codec<URLSearchParams, string> = {
 *   encode: (value) => value.toString(),
 *   decode: (text) => new URLSearchParams(text),
 * };
 */
export interface Codec<Value = unknown, Stored = unknown> {
  encode(value: Value): Stored;
  decode(stored: Stored): Value;
}

export const codecOption = rule<Codec>("an object with encode and decode", (value) =>
  ["encode", "decode"].every((name) => isFunction(propertyOf(value, name))),
);
