import {
  currentCall,
  defineDecorator,
  isThenable,
  option,
  streamable,
  whenReady,
  type ArgsAt,
  type Callbacks,
  type Checked,
  type Decorator,
  type Member,
  type Method,
  type ReturnAt,
  type SubstituteAt,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { layerBehind } from "../../src/core/define/layer.js";
import type { Streamed } from "../../src/core/types/stream.js";
import { warnIfLazy } from "../../src/core/log/warnings.js";
import { context } from "../../src/core/call/context.js";
import { pendingWork } from "../../src/core/call/pending.js";
import { guardRecheck } from "../../src/resilience/guard-recheck.js";
import { isDenial } from "../../src/failures/denials.js";

export interface FallbackOptions<This = unknown> extends Switchable {
  /** Whether an error gets the substitute. Default: every error. A caller whom a guard below refuses never gets it. */
  when?: ((this: This, error: unknown) => boolean) | undefined;
}

/** Any async iterable of the same items can stand in for an async generator. */
type OtherStream<Result> =
  Result extends Streamed<infer Item>
    ? AsyncIterable<Item> | PromiseLike<AsyncIterable<Item>>
    : never;

export type Fallback = <At extends Where, This, Args extends unknown[], Value>(
  substitute: (
    this: ThisAt<At, This>,
    error: unknown,
    ...args: ArgsAt<At, Args>
  ) => SubstituteAt<At, Value> | OtherStream<ReturnAt<At, never>>,
  options?: FallbackOptions<ThisAt<At, This>>,
) => Decorator<never, unknown, Callbacks<At, This, Args, unknown, Value>, At, "streams">;

const rules = { substitute: option.callback, when: option.syncCallback };

function withFallback(
  fn: Method,
  { substitute, when }: Checked<typeof rules, "substitute">,
  member: Member,
): Method {
  // A method that is not async may return promises, and a decorator below may still refuse it with
  // a throw. Once it has returned a promise, its substitutes are promises too.
  let promises = member.async;
  const whenAdmitted = guardRecheck(member);

  return function (...args) {
    const { active: frame } = context;
    const call = member.stream ? currentCall(member, this, args) : undefined;
    const recover = (error: unknown): unknown => {
      // Nobody would read the substitute of a stream that has been aborted or closed.
      call?.throwIfStopped();
      if (isDenial(error) || (when && !when.call(this, error))) throw error;
      const given = whenAdmitted(this, args, error, () => substitute.call(this, error, ...args));
      if (frame?.origin !== layerBehind(member).origin) return given;
      return whenReady(given, (value) => {
        frame.noteSubstitute();
        return value;
      });
    };
    // A substitute may be a write, as to a dead-letter queue, which a drain has to wait for.
    const recoverLater = (error: unknown): unknown => pendingWork().count(recover(error));
    let result: unknown;
    try {
      result = Reflect.apply(fn, this, args);
    } catch (error) {
      return promises ? Promise.reject(error).catch(recoverLater) : recover(error);
    }
    if (!isThenable(result)) return result;
    promises = true;
    return Promise.resolve(result).catch(recoverLater);
  };
}

/**
 * Gives a substitute result when a call fails. For an `async *` method that is an async iterable,
 * and is given only until the method has yielded.
 *
 * @example
 * class Shop {
 *   @fallback(() => []) async recommendations(userId: string): Promise<string[]> {
 *     throw new Error("down");
 *   }
 * }
 */
export const fallback: Fallback = defineDecorator("fallback", streamable(withFallback), {
  rules,
  argument: "substitute",
  required: ["substitute"],
  on: ["method"],
  checkResult: warnIfLazy,
  keepsFrame: true,
});
