// A decorator is written once, for promises. On an `async *` method its `fn` promises the stream,
// as soon as that has its first item. The caller gets a generator that runs the wrapper on the first
// `next()`, and from then on passes each step to the stream that the wrapper gave.
import type { Method } from "../base/types.js";
import { frameAt, placeOf } from "../call/place.js";
import { WaitingCall } from "../call/waiting-call.js";
import { lazyStream } from "../stream/lazy-stream.js";
import { OpenStream } from "../stream/open-stream.js";
import type { Member } from "../types/member.js";
import { streamForms, type Wrap } from "./use.js";

function promisingStream(fn: Method, member: Member): Method {
  const place = placeOf(member);
  return async function (...args) {
    const call = new WaitingCall(member, this, args, frameAt(place, place.depth - 1, args));
    call.throwIfStopped();
    const stream = new OpenStream(call.runUnchecked(fn), call);
    const streams = call.frame.opening?.streams.add(stream);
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
