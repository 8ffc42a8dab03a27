import { deferred } from "../core/base/deferred.js";
import { now, Timer } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";
import type { Call } from "../core/call/call.js";
import { SharedRun } from "../core/call/shared-run.js";
import { captureContext } from "./async-context.js";
import { ignorable } from "./ignorable.js";

interface Candidate {
  readonly call: Call;
  readonly context: ReturnType<typeof captureContext>;
}

/** Calls that are held back. One run answers them all, with the arguments of the latest that has not aborted. */
export class HeldCall {
  readonly since = now();
  readonly #outcome = deferred();
  readonly #run: SharedRun;
  /** The calls whose arguments the run may yet take, latest last. */
  #candidates: Candidate[] = [];
  #timer: Timer | undefined;

  /** @param onEnd Hears that the calls are no longer held, just before any run starts. */
  constructor(
    readonly fn: Method,
    readonly onEnd: (ran: boolean) => void,
  ) {
    this.#run = new SharedRun(() => this.#end(false));
  }

  /** Adds a call, and sets the run for `delay` from now, but no later than `left` from now. */
  add(call: Call, delay: number, left: number): Promise<unknown> {
    if (!call.abortable) this.#candidates.length = 0;
    this.#candidates.push({ call, context: captureContext() });
    this.#timer?.cancel();
    this.#timer = new Timer(Math.min(delay, left), () => this.flush());
    const promise = this.#run.join(this.#outcome.promise, call);
    // A caller that never yields to the event loop would keep the timer from firing.
    if (left <= 0) this.flush();
    return promise === this.#outcome.promise ? promise : ignorable(promise, call);
  }

  flush(): void {
    const latest = this.#candidates.filter(({ call }) => !call.aborted).at(-1);
    if (!latest) return;
    this.#end(true);
    try {
      this.#outcome.resolve(
        latest.context.runInAsyncScope(() => this.#run.start(this.fn, latest.call)),
      );
    } catch (error) {
      this.#outcome.reject(error);
    }
  }

  /** Rejects every caller. One that ignored its promise is not told of an unhandled rejection. */
  cancel(reason: unknown): void {
    if (!this.#end(false)) return;

    this.#outcome.promise.then(undefined, noop);
    this.#outcome.reject(reason);
  }

  /** Stops holding the calls, and tells whether they were still held. */
  #end(ran: boolean): boolean {
    if (this.#candidates.length === 0) return false;
    this.#candidates = [];
    this.#timer?.cancel();
    this.onEnd(ran);
    return true;
  }
}
