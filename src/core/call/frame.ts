import { deferred, type Deferred } from "../base/outcome.js";
import type { Member } from "../types/member.js";
import type { Cancellation } from "./cancellation.js";

/**
 * How work ended after its call had. A run of the method has its `result` or its `error`.
 *
 * @example
 * import type { LateEnd } from "wrapkit/authoring";
 *
 * const wasWritten = (late: LateEnd) => "result" in late;
 */
export interface LateEnd {
  readonly result?: unknown;
  readonly error?: unknown;
}

/** What one layer has under way for a stream that has yet to give its first item. */
export interface Opening {
  /** Aborts when the consumer closes the stream. That ends the call's waits, but not a run of the method. */
  readonly closing: Cancellation;
  /** The streams that the layer has started below it, and that have not ended. */
  readonly streams: Set<{ abort(reason: unknown): void }>;
}

/** Who answered a call without waiting for its work, and why. */
export interface GivingUp {
  readonly member: Member;
  readonly reason: unknown;
}

/** The part of a frame that few calls need. It is made on first use, so that a frame stays cheap. */
class Extras {
  /** Takes the place of `parent` in a run that several calls share. */
  callers: Set<Frame> | undefined;
  /** For each depth below a run, the arguments with which the call got there. They become `null` when the run ends. */
  passed: (readonly unknown[] | null)[] | undefined;
  /** Set on a run that carries nothing but a calling method's signal past a decorator's `await`. */
  isOnlyForSignal = false;
  /** Set on the frame of `outsideTransaction`, which called methods do not take for their parent. */
  isOutside = false;
  /** Set when a layer below gives a stand-in for the method's result, as `@fallback` does. */
  hasSubstitute = false;
  /** Whether work of this frame's own member has outlived its call. */
  hasLateRun = false;
  /** Whether any work below has outlived its call, also that of a called method. */
  hasLateWork = false;
  /** Set once the work in this very frame has been left running. */
  givingUp: GivingUp | undefined;
  readonly onGivingUp: ((givingUp: GivingUp) => void)[] = [];
  readonly onLateEnd: ((late: LateEnd) => void)[] = [];
  idle: Deferred<void> | undefined;

  forgetArguments(): void {
    this.passed &&= this.passed.map(() => null);
  }
}

/**
 * One layer's part in one call. Aborts go down from a frame, within its member. Late work and
 * commits go up, also to the methods that called this one.
 *
 * A frame that has been started is a *run*. Only a run is carried across an `await`, because
 * only a run knows when it has ended. It then closes and drops its parent, so that a timer which
 * the method left behind keeps no chain of calls alive.
 */
export class Frame {
  /** What aborts the layers below. */
  cancellation: Cancellation | undefined = undefined;
  /** What `callSignal()` gives. It may be a calling method's, which does not abort this call. */
  offered: Cancellation | undefined = undefined;
  /** The run whose cancellation also aborts called methods, as under `cascade`. */
  deadline: Frame | undefined = undefined;
  /** Set when the call is that of a stream. */
  opening: Opening | undefined = undefined;
  /** On a first frame, what the caller was given. On a stream's frame, the promise of its first `next()`. */
  promise: unknown = undefined;
  /** How many transactions of this member have or may have committed below. Their work must not run again. */
  commits = 0;
  /** A frame that is not a run stays "standing", and never closes. */
  private state: "standing" | "running" | "ended" | "closed" = "standing";
  extras: Extras | undefined = undefined;
  /** How many runs and pieces of late work the frame waits for. */
  private holds = 0;

  /**
   * @param origin What all the layers of one stack have in common.
   * @param depth How far above the method the frame is.
   * @param top The depth of the call's first frame.
   * @param parent The frame that waits for this one: a higher layer's, or in a first frame the calling method's.
   */
  constructor(
    readonly origin: object,
    readonly depth: number,
    readonly top: number,
    readonly isFirst: boolean,
    public parent: Frame | undefined,
  ) {}

  /** A frame of the same call, for the layers below `depth`. */
  below(depth: number): Frame {
    const frame = new Frame(this.origin, depth, this.top, false, this);
    frame.cancellation = this.cancellation;
    frame.offered = this.offered;
    frame.deadline = this.deadline;
    frame.opening = this.opening;
    return frame;
  }

  /** Begins a run, which this frame waits for until the run's `end()`. */
  begin(depth: number): Frame {
    const run = this.below(depth);
    this.hold();
    return run.start();
  }

  /** Makes this frame a run. */
  start(): this {
    this.state = "running";
    this.hold();
    return this;
  }

  /** Ends a run. It closes once its late work has ended too. */
  end(): void {
    this.state = "ended";
    // Work that was given up is still this call, and may call on again.
    if (this.extras && !this.extras.givingUp) this.extras.forgetArguments();
    this.release();
  }

  /** Keeps the frame busy, and a run open, until the matching `release()`. */
  hold(): void {
    this.holds++;
  }

  release(): void {
    if (--this.holds > 0) return;
    const { parent, extras } = this;
    extras?.idle?.resolve();
    if (extras) extras.idle = undefined;
    if (this.state !== "ended") return;
    this.state = "closed";
    this.parent = undefined;
    // Work that a decorator has put off is no longer under the calling method's signal.
    this.offered = this.cancellation;
    extras?.forgetArguments();
    if (extras) extras.callers = undefined;
    parent?.release();
  }

  get isOpen(): boolean {
    return this.state !== "closed";
  }

  get isBusy(): boolean {
    return this.holds > 0;
  }

  whenIdle(): Promise<void> {
    return this.isBusy ? (this.extended().idle ??= deferred()).promise : Promise.resolve();
  }

  extended(): Extras {
    return (this.extras ??= new Extras());
  }

  /** The frames that wait for this one. */
  get above(): Frame[] {
    const callers = this.extras?.callers;
    return callers ? [...callers] : this.parent ? [this.parent] : [];
  }

  /** This frame, and those of higher layers of the same member. */
  sameCall(): Set<Frame> {
    const found = new Set<Frame>().add(this);
    for (const frame of found) if (!frame.isFirst) for (const next of frame.above) found.add(next);
    return found;
  }

  /** This frame, and every open one above it. */
  lineage(): Set<Frame> {
    const found = new Set<Frame>().add(this);
    for (const frame of found) for (const next of frame.above) if (next.isOpen) found.add(next);
    return found;
  }

  /** Cuts this frame's call off from the method that made it. */
  leaveCaller(): void {
    for (const frame of this.sameCall()) if (frame.isFirst) frame.parent = undefined;
  }

  noteSubstitute(isSubstitute = true): void {
    for (const frame of this.sameCall()) frame.extended().hasSubstitute = isSubstitute;
  }

  countCommits(change: number): void {
    for (const frame of this.sameCall()) frame.commits += change;
  }

  /** Keeps this frame and those above it busy with late work, and returns the function that ends it. */
  holdForLateWork(givingUp: GivingUp): (late: LateEnd) => void {
    const frames = this.lineage();
    const own = this.sameCall();
    for (const frame of frames) {
      frame.hold();
      frame.extended().hasLateWork = true;
    }
    for (const frame of own) frame.extended().hasLateRun = true;
    this.extended().givingUp ??= givingUp;
    for (const listener of this.extended().onGivingUp.splice(0)) listener(givingUp);
    return (late) => {
      // A calling method's decorators get no result, since it is not their method's.
      for (const frame of frames)
        for (const listener of frame.extras?.onLateEnd ?? []) listener(own.has(frame) ? late : {});
      for (const frame of frames) frame.release();
    };
  }
}
