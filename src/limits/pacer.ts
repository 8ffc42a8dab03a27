import { CancelledError } from "../core/base/errors.js";
import type { Method, Scope } from "../core/base/types.js";
import { currentCall, type Call } from "../core/call/call.js";
import { keyFrom } from "../core/call/keys.js";
import type { Switchable } from "../core/define/decorator-types.js";
import type { Member } from "../core/define/member.js";
import type { HeldCall } from "./held-call.js";
import { ignorable } from "./ignorable.js";

/** Decides when calls run, and holds back the others by key. */
export interface Pacer {
  readonly held: Map<unknown, HeldCall>;
  pace(key: unknown, fn: Method, call: Call): unknown;
}

export interface PacingOptions<This, Args extends unknown[]> extends Switchable {
  /** Paces each key on its own. A key is one value, or an array of them. */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /** Default: `"instance"`. */
  scope?: Scope | undefined;
}

/**
 * What `debounce.of(…)` and `throttle.of(…)` return.
 *
 * @example
 * const saveNow = (controls: PacingControls) => controls.pending && controls.flush();
 */
export interface PacingControls {
  /** Whether any call is being held back. */
  readonly pending: boolean;
  /** Rejects the held calls with `CancelledError`. */
  cancel(): void;
  /** Runs the held calls now. */
  flush(): void;
}

/** Hands a method's calls to a pacer. */
export function paced(
  fn: Method,
  { key, scope }: { readonly key?: Method; readonly scope?: Scope },
  member: Member<PacingControls>,
  create: () => Pacer,
): Method {
  const pacerOf = member.state(create, scope);
  member.controls((self) => {
    const { held } = pacerOf(self);
    return {
      get pending(): boolean {
        return held.size > 0;
      },
      cancel: () =>
        [...held.values()].forEach((call) => call.cancel(new CancelledError(member.label))),
      flush: () => [...held.values()].forEach((call) => call.flush()),
    };
  });
  return function (...args) {
    const call = currentCall(member, this, args);
    if (call.aborted) return ignorable(Promise.reject(call.reason), call);
    return pacerOf(this).pace(key && keyFrom(key, this, args), fn, call);
  };
}
