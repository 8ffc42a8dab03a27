import { syncAnswer } from "../core/base/options.js";
import type { Method } from "../core/base/types.js";
import { isObject, isPlainObject } from "../core/base/values.js";
import { isSignal } from "../core/call/signals.js";

/** Takes the place, in a key, of an options object that held a signal. Only its other properties count. */
export class OptionsKey {
  constructor(readonly rest: Readonly<Record<PropertyKey, unknown>>) {}
}

/**
 * The arguments that count toward a key. Signals do not count.
 *
 * @param declared Among this many parameters, a trailing `undefined` is dropped, so that a call
 * with no signal has the same key as one with a signal.
 */
export function keyedArguments(args: readonly unknown[], declared: number): readonly unknown[] {
  const last = args[args.length - 1];
  const holdsSignal =
    isPlainObject(last) && "signal" in last && (last.signal === undefined || isSignal(last.signal));
  if (!holdsSignal && last !== undefined && !args.some(isSignal)) return args;

  const keyed = [...args];
  if (holdsSignal) {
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

/**
 * Calls a `key` option, and returns a value to look up in a `Map`. An array counts by its items,
 * since the array itself is new each time.
 *
 * @example
 * import { keyFrom } from "wrapkit/authoring";
 *
 * keyFrom((tenant, id) => [tenant, id], undefined, ["acme", 7]);
 */
export function keyFrom(key: Method, self: unknown, args: readonly unknown[]): unknown {
  const made = syncAnswer("keyFrom", "key", Reflect.apply(key, self, args));
  return Array.isArray(made) ? listKey(made) : made;
}

/** One value that stands for a list of values, each compared by identity. */
export function listKey(parts: readonly unknown[]): string {
  return `\0${parts.map(partKey).join()}`;
}

const OPTIONS = Symbol("options");

/** Whether an argument can go into a key unchanged. An object cannot, since it may be or hold a signal, nor can `undefined`, which may be dropped. */
export function isOwnKey(arg: unknown): boolean {
  return typeof arg !== "object" && arg !== undefined;
}

/** A key of one part for each argument, with objects by identity. */
export function identityKey(args: readonly unknown[], declared: number): readonly unknown[] {
  if (args.every(isOwnKey)) return args;
  const keyed = keyedArguments(args, declared);
  const last = keyed.at(-1);
  if (!(last instanceof OptionsKey)) return keyed;
  const names = [...Object.keys(last.rest).sort(), ...Object.getOwnPropertySymbols(last.rest)];
  return [...keyed.slice(0, -1), OPTIONS, ...names.flatMap((name) => [name, last.rest[name]])];
}
