// What the methods that a frame has called have stored. `wrapkit/db` notes it, and `@retry` and
// `@idempotent` read it before they let the work run again.
import { getOrCreate } from "../core/base/collections.js";
import { withReasons } from "../core/base/values.js";
import type { Frame, LateEnd } from "../core/call/frame.js";
import { configured } from "../core/log/settings.js";
import { warnOnce } from "../core/log/warnings.js";
import type { Member } from "../core/types/member.js";

/** A COMMIT that has been sent. */
export interface Commit {
  /** The member that sent it. */
  readonly label: string;
  readonly answered: Promise<void>;
  wasRefused: boolean;
}

export class Writes {
  /** The first called method that has or may have written. */
  writer: string | undefined;
  /** For each transaction that has begun, a way to wait until it has ended or become late work. */
  readonly open = new Set<() => Promise<unknown>>();
  /** The COMMITs that have no answer yet. */
  readonly inFlight = new Set<Commit>();
  /** For the error of a timeout or an abort, the COMMIT that was in flight when it struck. */
  readonly cutShort = new WeakMap<object, Commit>();
  /** The COMMITs whose answer the frame's method never saw, because it failed first. */
  missed: readonly Commit[] = [];
  /** Set where the work is wanted whatever becomes of the calling attempt, as in a hook or under a key's lease. */
  isSpared = false;
  /** Set on a call of `@idempotent`, which calling methods may repeat. */
  isIdempotent = false;
  /** What an `@invalidates` wants done after each commit below it. */
  removal: ((end: LateEnd) => unknown) | undefined;

  /** Notes that the frame's method has failed, and so never hears of the COMMITs that are under way. */
  noteFailure(error: unknown): void {
    const cut = withReasons(error).flatMap((each) => this.cutShort.get(each) ?? []);
    this.missed = [...this.missed, ...this.inFlight, ...cut];
  }

  /** What `repeatWrites: false` waits for: the transactions that may yet commit, as beside a failure in `Promise.all`. */
  stillOpen(option: boolean | undefined): Promise<unknown>[] {
    if ((option ?? configured.repeatWrites) !== false) return [];
    return [...this.open].map((wait) => wait());
  }

  /** A missed COMMIT that has or may have been stored. */
  get missedWrite(): Commit | undefined {
    return this.missed.find(({ wasRefused }) => !wasRefused);
  }

  /**
   * Whether the work may run again. If it has written and nobody has chosen, this warns.
   *
   * @param repeatsMissed Whether, without a choice, a COMMIT that the method missed is like any other.
   */
  mayRepeat(member: Member, option: boolean | undefined, repeatsMissed = false): boolean {
    const { missedWrite } = this;
    const writer = missedWrite?.label ?? this.writer;
    if (writer === undefined) return true;
    const chosen = option ?? configured.repeatWrites;
    if (chosen !== undefined) return chosen;
    if (missedWrite && !repeatsMissed) return false;
    warnOnce(
      member,
      `lets a failed call run again although it may have written in ${writer}. Set repeatWrites: false to stop that, or true to allow it. A readOnly transaction is no write.`,
    );
    return true;
  }
}

/** The attempts that `@retry` has replaced. As a field of `Writes`, this would add that class to a bundle of `@retry`. */
export const replaced = new WeakSet<Frame>();

/** Only a frame with something to note has an entry. */
export const writes = new WeakMap<Frame, Writes>();

export function writesOf(frame: Frame): Writes {
  return getOrCreate(writes, frame, () => new Writes());
}
