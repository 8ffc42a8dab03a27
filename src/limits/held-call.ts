import { CancelledError } from "../core/base/errors.js";
import { deferred, isPromise, promiseOf } from "../core/base/outcome.js";
import { Moment, Timer } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";
import type { Call } from "../core/call/call.js";
import { SharedRun } from "../core/call/shared-run.js";
import { allSignalsIn, signalIn } from "../core/call/signals.js";
import { pendingWork, Wait } from "../core/call/pending.js";
import { transactionSlot } from "../in-transaction/current.js";
import { captureContext, NO_CONTEXT, type AsyncContext } from "../core/call/context.js";

/** The same promise, except that a cancellation is not reported if the caller ignores it. */
export function ignorable(
  promise: Promise<unknown>,
  call?: { aborted: boolean },
): Promise<unknown> {
  const own: Promise<unknown> = promise.catch((error: unknown) => {
    if (error instanceof CancelledError || call?.aborted) own.then(undefined, noop);
    throw error;
  });
  return own;
}

/** Makes the promises of a decorator above a held call {@link ignorable} too, since it derives its own. */
export function ignorableAbove(wrapper: Method): Method {
  return function (...args) {
    const result: unknown = Reflect.apply(wrapper, this, args);
    const signal = signalIn(args);
    return isPromise(result) ? ignorable(result, signal) : result;
  };
}

/** A call whose arguments the run may yet take. */
interface Candidate {
  readonly call: Call;
  readonly context: AsyncContext;
  /** What its caller was given. */
  readonly promise: Promise<unknown>;
}

/** Calls that are held back. One run answers them all, with the arguments of the latest that has not aborted. */
export class HeldCall {
  readonly since = new Moment();
  readonly #outcome = deferred();
  readonly #run = new SharedRun(() => this.cancel());
  /**
   * The candidates by what can abort them, latest last. A later call takes the place of every one
   * that cannot outlast it, which frees their arguments.
   */
  readonly #candidates = new Map<unknown, Candidate>();
  readonly #pending = pendingWork();
  readonly #wait = this.#pending.add(
    new Wait(
      () => this.cancel(),
      () => this.flush(),
    ),
  );
  #timer: Timer | undefined;

  /** @param onEnd Hears that the calls are no longer held, just before any run starts. */
  constructor(
    readonly fn: Method,
    readonly onEnd: (ran: boolean) => void,
  ) {}

  /** Adds a call, and returns its caller's promise. */
  add(call: Call): Promise<unknown> {
    // A signal under another name ends no wait, but it can still end a run that takes its arguments.
    const aborter = call.cancellation ?? call.signal ?? allSignalsIn(call.args)[0];
    if (!aborter) this.#candidates.clear();
    call.frame.leaveCaller();
    this.#run.announce(call);
    const twin = this.#candidates.get(aborter);
    this.#candidates.delete(aborter);
    const promise =
      twin && twin.call.signal === call.signal
        ? twin.promise
        : this.#join(call.withoutArguments(), aborter);
    this.#candidates.set(aborter, { call, context: captureContext() ?? NO_CONTEXT, promise });
    return promise;
  }

  #join(call: Call, aborter: unknown): Promise<unknown> {
    const joined = this.#run.join(this.#outcome.promise, call);
    if (!call.abortable) return joined;
    // An aborted call's arguments are freed. The last candidate is left for `#end` to find.
    joined.catch(() => this.#candidates.size > 1 && this.#candidates.delete(aborter));
    return ignorable(joined, call);
  }

  /** Sets the run for `delay` milliseconds from now. */
  runIn(delay: number): void {
    this.#timer?.cancel();
    this.#timer = new Timer(delay, () => this.flush());
  }

  flush(): void {
    const candidates = [...this.#candidates.values()].filter(({ call }) => !call.aborted);
    if (candidates.length === 0) return;
    this.#end(true);
    this.#outcome.resolve(this.#pending.count(this.#runLatest(candidates)));
  }

  /** Runs as the latest candidate. If a signal of that caller's alone ends the run, the one before takes over. */
  #runLatest(candidates: Candidate[]): Promise<unknown> {
    const { call, context } = candidates.pop()!;
    const start = (): unknown => this.#run.start(this.fn, call);
    // The run answers several callers, and any transaction of the latest has usually ended by now.
    const { outside = (work) => work() } = transactionSlot;
    const running = promiseOf(() => context.runInAsyncScope(() => outside(start)));
    return candidates.length === 0
      ? running
      : this.#run.shield<unknown>(running, () => this.#runLatest(candidates));
  }

  /** Rejects every caller. One that ignored its promise is not told of an unhandled rejection. */
  cancel(): void {
    const [first] = this.#candidates.values();
    if (!first) return;
    this.#end(false);
    this.#outcome.promise.then(undefined, noop);
    this.#outcome.reject(new CancelledError(first.call.member.label));
  }

  /** Stops holding the calls, if they are still held. */
  #end(ran: boolean): void {
    if (this.#candidates.size === 0) return;
    this.#candidates.clear();
    this.#timer?.cancel();
    this.#pending.remove(this.#wait);
    this.onEnd(ran);
  }
}
