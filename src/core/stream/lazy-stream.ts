import { CancelledError, hasCode } from "../base/errors.js";
import { itemsOf, withSteps, type StepName } from "../base/generators.js";
import { Cancellation } from "../call/cancellation.js";
import type { Opening } from "../call/frame.js";
import type { WaitingCall } from "../call/waiting-call.js";
import { OpenStream } from "./open-stream.js";

type Source = Pick<AsyncGenerator<unknown, unknown>, StepName>;

/** Runs `open`, and gives what the consumer's steps go to. A failure is left for the first step to meet. */
async function sourceOf(call: WaitingCall, opening: Opening, open: () => unknown): Promise<Source> {
  // A stream that the wrapper opened and did not pass on would hold its slot for ever.
  const closeOthers = (kept?: unknown): void => {
    for (const stream of opening.streams)
      if (stream !== kept) stream.abort(new CancelledError(call.member.label));
  };
  try {
    call.throwIfStopped();
    const given = await call.runUnchecked(open);
    if (given instanceof OpenStream) {
      closeOthers(given);
      return given;
    }
    const source = new OpenStream(given, call);
    source.onEnd(() => closeOthers());
    return source;
  } catch (error) {
    closeOthers();
    return itemsOf(call.isClosing && hasCode(error, "CANCELLED") ? [] : Promise.reject(error));
  }
}

/** A generator that starts nothing until its first `next()`, and then has the items of the iterable that `open` promises. */
export function lazyStream(call: WaitingCall, open: () => unknown): AsyncGenerator<unknown> {
  const above = call.frame;
  const opening: Opening = { closing: new Cancellation(), streams: new Set() };
  const close = (): void => opening.closing.abort(undefined);
  // The wrapper that `open` runs is of this same layer, so the frame has to stand just above that.
  const frame = (call.frame = above.below(call.place.depth + 1));
  frame.opening = opening;

  const start = (): Promise<Source> => {
    if (above.opening?.closing.aborted) close();
    return sourceOf(call, opening, open).finally(above.opening?.closing.onAbort(close));
  };
  let opened: Promise<Source> | undefined;
  let source: Source | undefined;
  /** The steps that wait for the source. A later one must not overtake them. */
  let waiting = 0;
  // A native generator would queue `return()` behind a `next()` that waits for a slot.
  return withSteps(itemsOf(), (name) => (value) => {
    if (source && waiting === 0) return source[name](value);
    if (name !== "next") {
      if (!opened) return (source = itemsOf())[name](value);
      close();
    }
    waiting++;
    const step = (opened ??= start()).then((ready) => {
      waiting--;
      return (source = ready)[name](value);
    });
    frame.promise ??= step;
    return step;
  });
}
