// How a call that reaches a layer finds its frame.
import type { Member } from "../types/member.js";
import { carriedRun, context, deadlineOf } from "./context.js";
import { Frame } from "./frame.js";

/** Where a layer is in its stack. */
export interface Place {
  /** The name of the layer's decorator. */
  readonly name: string;
  /** What all the layers of the stack have in common. */
  readonly origin: object;
  /** An even number that grows upward. A call enters the layer at one more, and leaves it at one less. */
  readonly depth: number;
  /** Whether a call may be held back here or below, and so leaves the method that made it. */
  readonly mayHold: boolean;
  /** Whether a transaction may be started here or below. */
  readonly mayCommit: boolean;
}

/** The place of each `member` that a wrapper was given. Users cannot reach it from the member. */
export const places = new WeakMap<Member, Place>();

export function placeOf(member: Member): Place {
  return places.get(member)!;
}

/** How far up a layer looks for its own call, when its decorator calls on from inside another method. */
const MAX_STEPS = 32;

/** Whether a run's call gets to a depth with the same arguments as before. The first arguments are noted. */
function matchesEarlier(run: Frame, depth: number, args: readonly unknown[]): boolean {
  const passed = (run.extended().passed ??= []);
  const earlier = passed[depth];
  if (earlier !== undefined)
    return earlier?.length === args.length && args.every((arg, at) => Object.is(arg, earlier[at]));
  passed[depth] = run.isOpen ? args : null;
  return true;
}

/** The active frame, if it is a higher layer's. Until calls are followed, a layer has no other to find. */
export function activeAbove({ origin }: Place, depth: number): Frame | undefined {
  const { active } = context;
  return active?.origin === origin && active.depth > depth ? active : undefined;
}

/**
 * The frame of a higher layer of this same call, or `undefined` if the call is a new one. A method
 * that calls itself meets a layer that is no lower, so that is a new call.
 *
 * It gives `null` in the context of another call of the method. That happens when a decorator's own
 * queue starts each job from the one before, and the arguments tell the two apart.
 */
export function frameAbove(
  place: Place,
  depth: number,
  args: readonly unknown[],
): Frame | undefined | null {
  const { active, storage } = context;
  const { origin } = place;
  const inner = activeAbove(place, depth);
  let frame = storage?.getStore();
  if (inner) {
    if (frame?.origin === origin && frame.depth > depth) matchesEarlier(frame, depth, args);
    if (inner.extras?.isOutside) inner.leaveCaller();
    return inner;
  }
  if (active?.origin === origin) return undefined;
  for (let steps = 0; frame && frame.origin !== origin && steps < MAX_STEPS; steps++)
    frame = frame.parent;
  if (frame?.origin !== origin || frame.depth <= depth) return undefined;
  // The frame of `outsideTransaction` never ends, so its parent compares the arguments.
  const run = frame.extras?.isOutside ? frame.parent! : frame;
  if (run.isFirst) return undefined;
  if (!matchesEarlier(run, depth, args)) return run.extras?.isOnlyForSignal ? undefined : null;
  if (run !== frame) frame.leaveCaller();
  return frame;
}

/** Each commit visits every frame above it, so a recursion may add only this many calls to that chain. */
const MAX_RECURSION = 32;

/** The parent for a new call. Deep in a recursion it is that of the member's previous call, which is skipped. */
function parentFor(origin: object, run: Frame | undefined): Frame | undefined {
  let previous: Frame | undefined;
  for (let frame = run, calls = 0; frame; frame = frame.parent) {
    if (!frame.isFirst || frame.origin !== origin) continue;
    previous ??= frame;
    if (++calls === MAX_RECURSION) return previous.parent;
  }
  return run;
}

/** The first frame of a call, below that of the calling method unless the call `isAlone`. */
export function firstFrame({ origin, mayHold }: Place, depth: number, isAlone: boolean): Frame {
  const run = isAlone ? undefined : carriedRun();
  const frame = new Frame(origin, depth, depth, true, run && parentFor(origin, run));
  if (isAlone) return frame;
  const { active } = context;
  frame.deadline = mayHold ? undefined : deadlineOf(run);
  frame.cancellation = frame.deadline?.cancellation;
  frame.offered = active ? active.offered : frame.cancellation;
  return frame;
}

/** The frame that a call is in when it reaches a depth. */
export function frameAt(place: Place, depth: number, args: readonly unknown[]): Frame {
  const above = frameAbove(place, depth, args);
  return above ?? firstFrame(place, depth, above === null);
}

/** The frame of a call that reaches a member's layer, or `undefined` where no frame can be above it. */
export function frameOf(member: Member, args: readonly unknown[]): Frame | undefined {
  if (!context.active && !context.storage) return undefined;
  const place = placeOf(member);
  return frameAt(place, place.depth, args);
}
