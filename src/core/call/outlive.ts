// A body or stream that a method returns goes on after the call, under the signal that the method
// was given. Where a decorator swapped that signal, the caller's abort still has to be passed on.
// The caller's signal may live for ever, so it holds the link weakly, and the stream strongly.
import { getOrCreate } from "../base/maps.js";
import { isNodeStream } from "../base/streams.js";
import type { Method } from "../base/types.js";
import { onSignal } from "./signals.js";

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
