import { isSignal, signalHolder } from "./signals.js";
import { isPlainObject } from "./values.js";

/** Stands for an options object that held a signal. Its other properties count by value. */
export class OptionsKey {
  constructor(readonly rest: Readonly<Record<PropertyKey, unknown>>) {}
}

/** The arguments that count toward a key. One that is only there to carry a signal does not. */
export function keyedArguments(args: readonly unknown[]): readonly unknown[] {
  const holder = signalHolder(args);
  if (!holder && !args.some(isSignal)) return args;
  const keyed: unknown[] = [...args];
  if (holder) {
    const rest: Record<PropertyKey, unknown> = { ...holder };
    delete rest.signal;
    keyed[keyed.length - 1] = Reflect.ownKeys(rest).length ? new OptionsKey(rest) : holder.signal;
  }
  while (isSignal(keyed.at(-1))) keyed.pop();
  return keyed.map((arg) => (isSignal(arg) ? undefined : arg));
}

const OPTIONS = Symbol("options");

/** A key of one part for each argument, with objects by identity. */
export function identityKey(args: readonly unknown[]): readonly unknown[] {
  if (!args.some((arg) => typeof arg === "object")) return args;
  const keyed = keyedArguments(args);
  const last = keyed.at(-1);
  if (!(last instanceof OptionsKey)) return keyed;
  const names = [...Object.keys(last.rest).sort(), ...Object.getOwnPropertySymbols(last.rest)];
  return [...keyed.slice(0, -1), OPTIONS, ...names.flatMap((name) => [name, last.rest[name]])];
}

const BUILT_IN =
  /^(Array|Date|RegExp|Map|Set|URL|Buffer|ArrayBuffer|(Big)?(Int|Uint|Float)\d+(Clamped)?Array)$/;

/**
 * "Object", or the name of the built-in data type that a value is a direct instance of, in any
 * realm. Instances of other classes may hide state, so they have no kind.
 */
export function dataKind(value: object): string | undefined {
  if (isPlainObject(value)) return "Object";
  const name = (value as { constructor?: { name?: string } }).constructor?.name;
  if (!name || !BUILT_IN.test(name)) return undefined;
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  return tag === (name === "Buffer" ? "Uint8Array" : name) ? name : undefined;
}

/** What a value that has no {@link dataKind} is, for an error message. */
export function describeOpaque(value: unknown): string {
  return typeof value === "object"
    ? `an instance of ${value?.constructor?.name || "a class"}`
    : `a ${typeof value}`;
}
