import { isSignal } from "./signals.js";
import type { Method } from "../base/types.js";
import { isObject, isPlainObject } from "../base/values.js";
import { unwrap } from "../base/wraps.js";

/** Stands for an options object that held a signal. Its other properties count by value. */
export class OptionsKey {
  constructor(readonly rest: Readonly<Record<PropertyKey, unknown>>) {}
}

/**
 * The arguments that count toward a key. One that is only there to carry a signal does not.
 *
 * @param declared Among this many parameters, a trailing `undefined` is the same as no argument.
 * That is what an optional signal is when it is absent.
 */
export function keyedArguments(args: readonly unknown[], declared: number): readonly unknown[] {
  const keyed = [...args];
  const last = args.at(-1);
  if (
    isPlainObject(last) &&
    "signal" in last &&
    (last.signal === undefined || isSignal(last.signal))
  ) {
    const rest = { ...last };
    delete rest.signal;
    keyed.pop();
    if (Reflect.ownKeys(rest).length > 0) keyed.push(new OptionsKey(rest));
  }
  const isAbsent = (arg: unknown): boolean =>
    isSignal(arg) || (arg === undefined && keyed.length <= declared);
  while (keyed.length > 0 && isAbsent(keyed.at(-1))) keyed.pop();
  return keyed.map((arg) => (isSignal(arg) ? undefined : arg));
}

const identities = new WeakMap<object, number>();
let identified = 0;

function partKey(part: unknown): string {
  const isUnique =
    isObject(part) || (typeof part === "symbol" && Symbol.keyFor(part) === undefined);
  if (!isUnique) return typeof part + JSON.stringify(String(part));
  if (!identities.has(part as object)) identities.set(part as object, identified++);
  return `#${identities.get(part as object)}`;
}

/** Calls a `key` option. An array is new each time, so it has to count by its items. */
export function keyFrom(key: Method, self: unknown, args: readonly unknown[]): unknown {
  const made: unknown = Reflect.apply(key, self, args);
  return Array.isArray(made) ? `\0${made.map(partKey).join()}` : made;
}

const COUNTS_ARGUMENTS = /\.\.\.[\w$]+\s*\)\s*(=>|\{)|\barguments\b|\[native code\]/;

/**
 * Among how many parameters a function cannot tell `undefined` from no argument: all of them,
 * unless it may have a rest parameter. `length` alone would leave out those with a default.
 */
export function declaredParameters(fn: Method): number {
  return COUNTS_ARGUMENTS.test(Function.prototype.toString.call(unwrap(fn))) ? fn.length : Infinity;
}

const OPTIONS = Symbol("options");

/** A key of one part for each argument, with objects by identity. */
export function identityKey(args: readonly unknown[], declared: number): readonly unknown[] {
  if (!args.some((arg) => typeof arg === "object" || arg === undefined)) return args;
  const keyed = keyedArguments(args, declared);
  const last = keyed.at(-1);
  if (!(last instanceof OptionsKey)) return keyed;
  const names = [...Object.keys(last.rest).sort(), ...Object.getOwnPropertySymbols(last.rest)];
  return [...keyed.slice(0, -1), OPTIONS, ...names.flatMap((name) => [name, last.rest[name]])];
}
