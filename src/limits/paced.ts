import type { PerCall } from "../core/base/options.js";
import type { Method, Scope } from "../core/base/types.js";
import { currentCall } from "../core/call/call.js";
import { ignorable } from "../core/call/ignorable.js";
import { keyFrom } from "../core/call/keys.js";
import type { Switchable } from "../core/define/decorator-types.js";
import type { Member } from "../core/define/member.js";
import type { Pace, Pacer } from "./pacer.js";

/** A pace with neither edge would never run its method. */
export function edgeConflict({
  leading,
  trailing,
}: Pick<Pace, "leading" | "trailing">): string | undefined {
  return leading || trailing ? undefined : "leading and trailing cannot both be false";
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
  paceOf: PerCall<Pace>,
): Method {
  const pacerOf = member.state(create, scope);
  member.controls((self) => ({
    get pending(): boolean {
      return pacerOf(self).held.size > 0;
    },
    cancel: () => pacerOf(self).cancel(),
    flush: () => pacerOf(self).flush(),
  }));
  return function (...args) {
    const call = currentCall(member, this, args);
    if (call.aborted) return ignorable(Promise.reject(call.reason), call);
    return pacerOf(this).pace(key && keyFrom(key, this, args), fn, call, paceOf(this));
  };
}
