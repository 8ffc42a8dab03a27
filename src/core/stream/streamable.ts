// A decorator is written once, for promises. On an `async *` method its `fn` promises the stream,
// as soon as that has its first item. The caller gets a generator that runs the wrapper on the first
// `next()`, and from then on passes each step to the stream that the wrapper gave.
import { CancelledError, hasCode } from "../base/errors.js";
import { itemsOf, withSteps, type StepName } from "../base/generators.js";
import type { Method } from "../base/types.js";
import type { Member } from "../define/member.js";
import { streamForms, type Wrap } from "../define/use.js";
import type { Opening } from "../work/caller.js";
import { Cancellation } from "../work/cancellation.js";
import { OpenStream } from "./open-stream.js";
import { callerBelow, WaitingCall } from "../call/waiting-call.js";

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
  const above = call.caller;
  const opening: Opening = { closing: new Cancellation(), streams: new Set() };
  const close = (): void => opening.closing.abort(undefined);
  const caller = (call.caller = callerBelow(above, call.member));
  caller.opening = opening;

  const start = (): Promise<Source> => {
    if (above?.opening?.closing.aborted) close();
    return sourceOf(call, opening, open).finally(above?.opening?.closing.onAbort(close));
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
    caller.promise ??= step;
    return step;
  });
}

function promisingStream(fn: Method, member: Member): Method {
  return async function (...args) {
    const call = new WaitingCall(member, this, args);
    call.throwIfStopped();
    const stream = new OpenStream(Reflect.apply(fn, this, args), call);
    const streams = call.caller?.opening?.streams.add(stream);
    stream.onEnd(() => streams?.delete(stream));
    return stream.start();
  };
}

/**
 * Lets a decorator that is written for promises go on `async *` methods too. There the wrapper runs
 * on the first `next()`. Its `fn` promises an async iterable, once that has its first item, and the
 * wrapper has to promise one too. `follow` hears when that stream ends.
 *
 * @param when Whether these options need it. Without the need, `fn` returns the generator itself.
 * @example
 * import { currentCall, streamable } from "wrapkit/authoring";
 *
 * const delayed = defineDecorator(
 *   "delayed",
 *   streamable((fn, options, member) =>
 *     function (...args) {
 *       const call = currentCall(member, this, args);
 *       return call.sleep(100).then(() => call.run(fn));
 *     },
 *   ),
 * );
 */
export function streamable<Options extends object = object, Controls = unknown>(
  wrap: Wrap<Options, Controls>,
  when: (options: Options) => boolean = () => true,
): Wrap<Options, Controls> {
  const eitherForm: Wrap<Options, Controls> = (fn, options, member) => {
    if (!(member.stream && member.async)) return wrap(fn, options, member);
    const wrapper = wrap(promisingStream(fn, member), options, member);
    return Object.assign(function (this: unknown, ...args: unknown[]) {
      return lazyStream(new WaitingCall(member, this, args), wrapper);
    }, wrapper);
  };
  streamForms.set(eitherForm, when as (options: object) => boolean);
  return eitherForm;
}
