import { getOrCreate } from "../base/collections.js";
import { isNodeStream, objectsIn } from "../base/streams.js";
import type { Method } from "../base/types.js";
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

// A body or stream that a method returns goes on after the call, under the signal that the method
// was given. Where a decorator swapped that signal, the caller's abort still has to be passed on.
// The caller's signal may live for ever, so it holds the link weakly, and the stream strongly.

/** The listener that each stream keeps alive for each signal. */
const links = new WeakMap<object, WeakMap<AbortSignal, () => void>>();

const unlinks = /* @__PURE__ */ new FinalizationRegistry<WeakRef<() => void>>((stop) =>
  stop.deref()?.(),
);

/** Is a function of its own so that its closures cannot hold `listener` strongly. */
function listenWeakly(signal: AbortSignal, listener: WeakRef<() => void>): () => void {
  const stop = onSignal(signal, () => {
    stop();
    listener.deref()?.();
  });
  return stop;
}

/** Calls `listener` if the signal aborts while any of the streams is still in use. */
export function onAbortDuring(
  streams: readonly object[],
  signal: AbortSignal,
  listener: () => void,
): void {
  if (signal.aborted) return listener();
  const stop = listenWeakly(signal, new WeakRef(listener));
  unlinks.register(listener, new WeakRef(stop));
  for (const stream of streams) {
    getOrCreate(links, stream, () => new WeakMap<AbortSignal, () => void>()).set(signal, listener);
  }
  // A Node stream tells when it has ended. A web stream does not, and is unlinked when it is freed.
  const [only] = streams;
  if (streams.length === 1 && isNodeStream(only)) stopOnClose(only, stop);
}

const stopsOnClose = new WeakMap<object, Set<WeakRef<() => void>>>();

/** One "close" listener serves every link of a stream, because Node warns of a leak past ten. */
function stopOnClose(stream: Record<PropertyKey, unknown>, stop: () => void): void {
  const stops = getOrCreate(stopsOnClose, stream, () => {
    (stream.on as Method).call(stream, "close", () => stops.forEach((each) => each.deref()?.()));
    return new Set<WeakRef<() => void>>();
  });
  stops.add(new WeakRef(stop));
}
