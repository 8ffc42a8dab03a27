import { callWithin, currentDeadline } from "./cancellation.js";
import type { Cancellation } from "./cancellation.js";
import { stackOf } from "../define/member.js";
import type { BareMember } from "../define/member.js";
import { onSignal, signalIn } from "./signals.js";

import type { Method } from "../base/types.js";
import { noop } from "../base/values.js";

/** One call, with the two things that can abort it: its signal, and a `@timeout` around it. */
export class Caller {
  readonly signal: AbortSignal | undefined;
  readonly deadline: Cancellation | undefined;

  /** @param ambient The current deadline as the call began. */
  constructor(
    readonly member: BareMember,
    readonly self: unknown,
    readonly args: readonly unknown[],
    ambient: Cancellation | undefined,
  ) {
    this.signal = signalIn(args);
    // Another member's deadline is not this call's, which that member may never wait for.
    this.deadline = ambient && ambient.stack === stackOf(member) ? ambient : undefined;
  }

  get abortable(): boolean {
    return this.signal !== undefined || this.deadline !== undefined;
  }

  get aborted(): boolean {
    return this.signal?.aborted === true || this.deadline?.aborted === true;
  }

  get reason(): unknown {
    return this.signal?.aborted ? this.signal.reason : this.deadline?.reason;
  }

  /** Makes the call, however late, as if it were made now by the caller. */
  call(fn: Method): unknown {
    return callWithin(this.deadline, fn, this.self, this.args);
  }

  throwIfAborted(): void {
    if (this.aborted) throw this.reason;
  }

  /** Listens for the first abort, and returns the function that stops listening. */
  onAbort(listener: () => void): () => void {
    if (!this.abortable) return noop;
    const stop = (): void => {
      offSignal?.();
      offDeadline?.();
    };
    const abort = (): void => {
      stop();
      listener();
    };
    const offSignal = this.signal && onSignal(this.signal, abort);
    const offDeadline = this.deadline?.onAbort(abort);
    return stop;
  }
}

/** The call that is being made now. */
export function callerOf(member: BareMember, self: unknown, args: readonly unknown[]): Caller {
  return new Caller(member, self, args, currentDeadline());
}
