import { objectsIn } from "../base/streams.js";
import { isPlainObject, tagOf } from "../base/values.js";

export function isSignal(value: unknown): value is AbortSignal {
  return typeof value === "object" && value !== null && tagOf(value) === "AbortSignal";
}

/** The last argument, if it is a plain object that holds a signal. */
function signalHolder(args: readonly unknown[]): { signal: AbortSignal } | undefined {
  const last = args[args.length - 1];
  return isPlainObject(last) && isSignal(last.signal)
    ? (last as { signal: AbortSignal })
    : undefined;
}

/** The caller's signal: an argument, or the `signal` of a plain-object last argument. */
export function signalIn(args: readonly unknown[]): AbortSignal | undefined {
  for (const arg of args) if (isSignal(arg)) return arg;
  return signalHolder(args)?.signal;
}

/** The arguments with `next` in place of `signal`. The caller's objects are not changed. */
export function replaceSignal(
  args: readonly unknown[],
  signal: AbortSignal,
  next: AbortSignal,
): unknown[] {
  const replaced = args.map((arg) => (arg === signal ? next : arg));
  const holder = signalHolder(args);
  if (holder?.signal === signal) replaced[args.length - 1] = { ...holder, signal: next };
  return replaced;
}

/** The waits on each signal share one event listener, because Node warns of a leak past ten. */
const waits = new WeakMap<AbortSignal, Set<() => void>>();

function dispatch(this: AbortSignal): void {
  for (const listener of waits.get(this) ?? []) listener();
}

/** Listens for an abort, and returns the function that stops listening. */
export function onSignal(signal: AbortSignal, listener: () => void): () => void {
  const listeners = waits.get(signal) ?? new Set();
  if (listeners.size === 0) {
    waits.set(signal, listeners);
    signal.addEventListener("abort", dispatch);
  }
  listeners.add(listener);
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) {
      signal.removeEventListener("abort", dispatch);
    }
  };
}

/** Every signal among the arguments or in their properties, under any name, such as `abortSignal`. */
export function allSignalsIn(args: readonly unknown[]): AbortSignal[] {
  return args
    .flatMap((arg) => {
      if (typeof arg !== "object" || arg === null) return [];
      return tagOf(arg) === "Request" ? (arg as Request).signal : [arg, ...objectsIn(arg)];
    })
    .filter(isSignal);
}
