// How a transaction tells the calling methods of its writes, and learns whether they still want them.
import { deferred } from "../core/base/outcome.js";
import { isObject } from "../core/base/values.js";
import type { Frame } from "../core/call/frame.js";
import { writes, writesOf, type Commit } from "../in-transaction/writes.js";

type Links = (frame: Frame) => readonly Frame[];

const openLinks: Links = (frame) => frame.above.filter(({ isOpen }) => isOpen);

/** A frame and those above it, each with whether a called `@idempotent` makes the frame's writes safe for it to repeat. */
export function framesFrom(start: Frame, links = openLinks): Map<Frame, boolean> {
  const found = new Map([[start, false]]);
  for (const [frame, isSafe] of found) {
    const isSafeAbove = isSafe || (frame.isFirst && writes.get(frame)?.isIdempotent === true);
    for (const next of links(frame)) if (!found.has(next)) found.set(next, isSafeAbove);
  }
  return found;
}

/** Those who wait for one transaction. */
export class Callers {
  /**
   * What stood above each frame when the transaction began. A method that timed out may end, and its
   * frame close, while a transaction that it started still runs.
   */
  readonly #first = new Map<Frame, readonly Frame[]>();

  constructor(readonly frame: Frame) {
    for (const each of frame.lineage()) this.#first.set(each, openLinks(each));
  }

  readonly #links: Links = (frame) =>
    frame.isOpen
      ? frame.above.filter((next) => next.isOpen || this.#first.has(next))
      : (this.#first.get(frame) ?? []);

  /** Whether a frame stood above the transaction when that began. */
  has(frame: Frame): boolean {
    return this.#first.has(frame);
  }

  /** False once every way up leads through late work to an attempt that `@retry` has replaced. The next attempt does this work. */
  get isWanted(): boolean {
    const paths: [Frame, boolean][] = [[this.frame, false]];
    for (const [frame, wasLate] of paths) {
      const isLate = wasLate || frame.watch?.givingUp !== undefined;
      const noted = writes.get(frame);
      if (isLate && noted?.isReplaced) continue;
      const above = this.#links(frame);
      if (above.length === 0 || noted?.isSpared) return true;
      for (const next of above) paths.push([next, isLate]);
    }
    return false;
  }

  /** What each `@invalidates` above wants done after the commit. Only that of the transaction's own member gets the result. */
  removals(result: unknown): (() => unknown)[] {
    const own = this.frame.sameCall();
    return [...framesFrom(this.frame, this.#links).keys()].flatMap((frame) => {
      const removal = writes.get(frame)?.removal;
      return removal ? () => removal(own.has(frame) ? { result } : {}) : [];
    });
  }

  /** Notes that COMMIT is sent, and returns the function that hears the answer. Calling methods stay busy until then. */
  beginCommit(label: string): (wasRefused: boolean) => void {
    const own = this.frame.sameCall();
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
