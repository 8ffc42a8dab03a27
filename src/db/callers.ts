// How a transaction tells the frames above it of its writes, and learns whether they still want them.
import { deferred } from "../core/base/outcome.js";
import { isObject, noop } from "../core/base/values.js";
import type { Frame } from "../core/call/frame.js";
import { replaced, writes, writesOf, type Commit } from "../in-transaction/writes.js";

type Links = (frame: Frame) => readonly Frame[];

/**
 * How a frame stands to one below it: it is of the same member, of a calling method, or of a method
 * that calls through an `@idempotent` one, and may therefore ask again.
 */
type Relation = "own" | "calling" | "idempotent";

export type Relations = ReadonlyMap<Frame, Relation>;

export const openLinks: Links = (frame) => frame.above.filter(({ isOpen }) => isOpen);

/** A frame and all those above it. */
export function framesFrom(start: Frame, links = openLinks): Relations {
  const found = new Map<Frame, Relation>().set(start, "own");
  for (const [frame, relation] of found) {
    let next = relation;
    if (frame.isFirst && relation !== "idempotent")
      next = writes.get(frame)?.isIdempotent ? "idempotent" : "calling";
    for (const above of links(frame)) if (!found.has(above)) found.set(above, next);
  }
  return found;
}

/**
 * The frames that wait for one transaction. They are noted as it begins, because a method that has
 * timed out may end, and its frame drop its parent, while the transaction still runs.
 */
export class Callers {
  readonly #linksAtStart = new Map<Frame, readonly Frame[]>();

  constructor(readonly frame: Frame) {
    const found = this.#linksAtStart.set(frame, openLinks(frame));
    for (const links of found.values())
      for (const above of links) if (!found.has(above)) found.set(above, openLinks(above));
  }

  /** An open frame is asked anew, since a shared run gains callers, and a held call leaves its own. */
  readonly #links: Links = (frame) =>
    frame.isOpen
      ? frame.above.filter((next) => next.isOpen || this.has(next))
      : (this.#linksAtStart.get(frame) ?? []);

  /** Whether a frame stood above the transaction when that began. */
  has(frame: Frame): boolean {
    return this.#linksAtStart.has(frame);
  }

  now(): Relations {
    return framesFrom(this.frame, this.#links);
  }

  /** False if, for each of its callers, the transaction is late work of an attempt that `@retry` has replaced. */
  stillWant(frames: Relations): boolean {
    if (![...frames.keys()].some((frame) => replaced.has(frame))) return true;
    const inTime = new Set([this.frame]);
    const late = new Set<Frame>();
    // A frame that is reached through late work is visited again, in the second pass.
    for (const reached of [inTime, late]) {
      for (const frame of reached) {
        const isLate = reached === late || frame.extras?.givingUp !== undefined;
        if (isLate && replaced.has(frame)) continue;
        const above = this.#links(frame);
        if (above.length === 0 || writes.get(frame)?.isSpared) return true;
        for (const next of above) (isLate ? late : inTime).add(next);
      }
    }
    return false;
  }
}

/** Changes the count of commits on each frame of the transaction's own member. */
export function countCommits(frames: Relations, change: number): void {
  for (const [frame, relation] of frames) if (relation === "own") frame.commits += change;
}

/** What each `@invalidates` above wants done after the commit. Only that of the transaction's own member gets the result. */
export function removalsAbove(frames: Relations, result: unknown): (() => unknown)[] {
  const removals = [];
  for (const [frame, relation] of frames) {
    const removal = writes.get(frame)?.removal;
    if (removal) removals.push(() => removal(relation === "own" ? { result } : {}));
  }
  return removals;
}

/** Resolves once a timeout or an abort has left the frame's work running. */
function whenGivenUp(frame: Frame): Promise<unknown> {
  const { givingUp, onGivingUp } = frame.extended();
  return new Promise((resolve) => (givingUp ? resolve(givingUp) : onGivingUp.push(resolve)));
}

/** Tells the calling methods that a transaction begins, and returns the function that hears its end. */
export function announceBegin(frames: Relations): () => void {
  const all = [...frames.keys()];
  if (all.every((frame) => frames.get(frame) !== "calling")) return noop;
  const { promise, resolve } = deferred<void>();
  const told = all.flatMap((frame, at) => {
    // To each frame, the transaction is late work only if it is given up at or below that frame.
    const wait = (): Promise<unknown> =>
      Promise.race([promise, ...all.slice(0, at + 1).map(whenGivenUp)]);
    return frames.get(frame) === "calling" ? { open: writesOf(frame).open.add(wait), wait } : [];
  });
  return () => {
    for (const { open, wait } of told) open.delete(wait);
    resolve();
  };
}

/** Tells the calling methods that COMMIT is sent, and returns the function that hears the answer. They stay busy until then. */
export function announceCommit(frames: Relations, label: string): (wasRefused: boolean) => void {
  const all = [...frames.keys()];
  const held = all.filter((frame) => frames.get(frame) !== "own");
  if (held.length === 0) return noop;
  const told = held.filter((frame) => frames.get(frame) === "calling").map(writesOf);
  // If one of these is given up before the answer, its error tells a `@retry` which COMMIT was missed.
  const inTime = all.filter((frame) => !frame.extras?.givingUp);
  const { promise, resolve } = deferred<void>();
  const commit: Commit = { label, answered: promise, wasRefused: false };
  for (const frame of held) frame.hold();
  for (const { inFlight } of told) inFlight.add(commit);

  return (wasRefused) => {
    commit.wasRefused = wasRefused;
    const reasons = inTime.map((frame) => frame.extras?.givingUp?.reason).filter(isObject);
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
