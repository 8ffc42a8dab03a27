// How a transaction tells the calling methods of its writes, and learns whether they still want them.
import { deferred } from "../core/base/outcome.js";
import { isObject } from "../core/base/values.js";
import type { Frame } from "../core/call/frame.js";
import { writes, writesOf, type Commit } from "../in-transaction/writes.js";

type Links = (frame: Frame) => readonly Frame[];

const openLinks: Links = (frame) => frame.above.filter(({ isOpen }) => isOpen);

/**
 * A frame and those above it. Each comes with `true` if an `@idempotent` method stands between the
 * two, which makes the first frame's writes safe to ask for again.
 */
export function framesFrom(start: Frame, links = openLinks): Map<Frame, boolean> {
  const found = new Map([[start, false]]);
  for (const [frame, isSafe] of found) {
    const isSafeAbove = isSafe || writes.get(frame)?.isIdempotent === true;
    for (const next of links(frame)) if (!found.has(next)) found.set(next, isSafeAbove);
  }
  return found;
}

/**
 * The frames that wait for one transaction. They are noted as it begins, because a method that has
 * timed out may end, and its frame drop its parent, while the transaction still runs.
 */
export class Callers {
  readonly #linksAtStart = new Map<Frame, readonly Frame[]>();
  readonly #ownAtStart: Set<Frame>;

  constructor(readonly frame: Frame) {
    for (const each of frame.lineage()) this.#linksAtStart.set(each, openLinks(each));
    this.#ownAtStart = frame.sameCall();
  }

  /** An open frame is asked anew, since a shared run gains callers, and a held call leaves its own. */
  readonly #links: Links = (frame) =>
    frame.isOpen
      ? frame.above.filter((next) => next.isOpen || this.has(next))
      : (this.#linksAtStart.get(frame) ?? []);

  /** The frames of the transaction's own member. */
  #own(): Set<Frame> {
    const own = this.frame.sameCall();
    for (const frame of this.#ownAtStart) own.add(frame);
    return own;
  }

  /** Whether a frame stood above the transaction when that began. */
  has(frame: Frame): boolean {
    return this.#linksAtStart.has(frame);
  }

  /** Changes the count of commits on each frame of the transaction's own member. */
  countCommits(change: number): void {
    for (const frame of this.#own()) frame.commits += change;
  }

  /** False once every way up leads through late work to an attempt that `@retry` has replaced. The next attempt does this work. */
  get isWanted(): boolean {
    const inTime = new Set([this.frame]);
    const late = new Set<Frame>();
    // The first set only adds to the second, so one pass over each visits every way up.
    for (const reached of [inTime, late]) {
      for (const frame of reached) {
        const isLate = reached === late || frame.watch?.givingUp !== undefined;
        const noted = writes.get(frame);
        if (isLate && noted?.isReplaced) continue;
        const above = this.#links(frame);
        if (above.length === 0 || noted?.isSpared) return true;
        for (const next of above) (isLate ? late : inTime).add(next);
      }
    }
    return false;
  }

  /** What each `@invalidates` above wants done after the commit. Only that of the transaction's own member gets the result. */
  removals(result: unknown): (() => unknown)[] {
    const own = this.#own();
    return [...framesFrom(this.frame, this.#links).keys()].flatMap((frame) => {
      const removal = writes.get(frame)?.removal;
      return removal ? () => removal(own.has(frame) ? { result } : {}) : [];
    });
  }

  /** Notes that COMMIT is sent, and returns the function that hears the answer. Calling methods stay busy until then. */
  beginCommit(label: string): (wasRefused: boolean) => void {
    const own = this.#own();
    const frames = [...framesFrom(this.frame, this.#links)];
    const calling = frames.filter(([frame]) => !own.has(frame));
    const held = calling.map(([frame]) => frame);
    const told = calling.flatMap(([frame, isSafe]) => (isSafe ? [] : writesOf(frame)));
    const inTime = frames.filter(([frame]) => !frame.watch?.givingUp);
    const { promise, resolve } = deferred<void>();
    const commit: Commit = { label, answered: promise, wasRefused: false };
    for (const frame of held) frame.hold();
    for (const { inFlight } of told) inFlight.add(commit);

    return (wasRefused) => {
      commit.wasRefused = wasRefused;
      const reasons = inTime.map(([frame]) => frame.watch?.givingUp?.reason).filter(isObject);
      for (const noted of told) {
        noted.inFlight.delete(commit);
        if (!wasRefused) noted.writer ??= label;
        for (const reason of reasons)
          if (!wasRefused || !noted.cutShort.has(reason)) noted.cutShort.set(reason, commit);
      }
      resolve();
      for (const frame of held) frame.release();
    };
  }
}
