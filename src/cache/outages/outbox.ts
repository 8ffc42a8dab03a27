import { promiseOf, settled } from "../../core/base/outcome.js";
import { Moment, Timer } from "../../core/base/time.js";
import { pendingWork, Wait } from "../../core/call/pending.js";
import type { StoreHealth } from "./store-health.js";

/** The most requests that wait to be sent again. */
const MAX_SIZE = 10_000;
/** The most that one round has under way at once. */
const WINDOW = 500;
/** The milliseconds before the first round. They double, up to the longest. */
const FIRST_WAIT = 100;
const LONGEST_WAIT = 2000;

/** A request that the store has not confirmed. */
interface Letter {
  readonly name: string;
  readonly request: () => Promise<unknown>;
  readonly life: number;
  /** Replaced when the same name is added again, since an earlier request's answer cannot confirm the new one. */
  added: Moment;
  /** When the request was last sent. */
  sent: Moment | undefined;
  /** Whether the store has yet to answer the last sending. */
  isAwaited: boolean;
}

/**
 * Requests that are sent again, in rounds, until a store confirms them. Each is sent separately, so a request
 * for a shard that hangs delays no other.
 */
export class Outbox {
  readonly #letters = new Map<string, Letter>();
  readonly #work = pendingWork();
  #wait = FIRST_WAIT;
  #timer: Timer | undefined;
  #counted: Wait | undefined;

  /** @param isVital Whether `drain()` waits for the requests, and even a silent store gets them again. */
  constructor(
    readonly health: StoreHealth,
    readonly isVital: boolean,
  ) {}

  get size(): number {
    return this.#letters.size;
  }

  get isFull(): boolean {
    return this.size >= MAX_SIZE;
  }

  has(name: string): boolean {
    return this.#letters.has(name);
  }

  /** Keeps a request for the next round. After `life` milliseconds it is given up. */
  add(name: string, request: () => Promise<unknown>, life = Infinity): void {
    if (this.#work.isCancelled) return;
    const added = new Moment();
    const known = this.#letters.get(name);
    if (known) known.added = added;
    else this.#letters.set(name, { name, request, life, added, sent: undefined, isAwaited: false });
    if (!this.#timer) this.#plan();
  }

  /** Sends a kept request now, unless the store has yet to answer it. */
  sendNow(name: string): void {
    const letter = this.#letters.get(name);
    if (letter && !letter.isAwaited) void this.#send(letter);
  }

  #setTimer(): void {
    this.#timer?.cancel();
    this.#timer = new Timer(this.#wait, () => this.#round(), true);
  }

  #plan(): void {
    this.#setTimer();
    if (!this.isVital) return;
    // At shutdown the waits stop growing, so that a store which comes back is found in time.
    const hurry = (): void => {
      if (this.#wait === FIRST_WAIT) return;
      this.#wait = FIRST_WAIT;
      this.#setTimer();
    };
    // The new wait is added before the old one goes, or drain() would see no work in between.
    const old = this.#counted;
    this.#counted = this.#work.add(new Wait(() => this.#clear(), hurry));
    if (old) this.#work.remove(old);
  }

  #clear(): void {
    this.#letters.clear();
    this.#timer?.cancel();
    if (this.#counted) this.#work.remove(this.#counted);
    this.#timer = this.#counted = undefined;
    this.#wait = FIRST_WAIT;
  }

  #round(): void {
    for (const { name, added, life } of this.#letters.values())
      if (added.elapsed() >= life) this.#letters.delete(name);
    if (this.size === 0 || this.#work.isCancelled) return this.#clear();
    this.#wait = Math.min(this.#wait * 2, LONGEST_WAIT);
    this.#plan();
    if (this.health.isSilent && !this.isVital) return;

    const inTurn = [...this.#letters.values()].sort(
      (one, other) => (one.sent?.monotonic ?? -1) - (other.sent?.monotonic ?? -1),
    );
    const isIdle = (letter: Letter): boolean => !letter.isAwaited;
    const idle = inTurn.filter(isIdle).values();
    for (let lane = Math.min(WINDOW, this.size); lane > 0; lane--)
      void this.#sendUntilOneFails(idle, isIdle);
    // An unanswered request may be lost, or may still wait in the client. One at a time is sent
    // again, so that little piles up there.
    void this.#sendUntilOneFails(
      inTurn.values(),
      ({ isAwaited, sent }) => isAwaited && sent!.elapsed() >= LONGEST_WAIT,
    );
  }

  async #sendUntilOneFails(
    letters: Iterable<Letter>,
    isDue: (letter: Letter) => boolean,
  ): Promise<void> {
    for (const letter of letters)
      if (this.#isKept(letter) && isDue(letter) && !(await this.#send(letter))) return;
  }

  #isKept(letter: Letter): boolean {
    return this.#letters.get(letter.name) === letter;
  }

  async #send(letter: Letter): Promise<boolean> {
    const { added } = letter;
    const sent = (letter.sent = new Moment());
    letter.isAwaited = true;
    // The answer does not end the store's silence, since it may come from a shard that never hung.
    const isConfirmed = !(await settled(promiseOf(letter.request))).failed;
    if (letter.sent === sent) letter.isAwaited = false;
    if (!isConfirmed || !this.#isKept(letter)) return isConfirmed;
    if (letter.added === added) this.#letters.delete(letter.name);
    else this.sendNow(letter.name);
    if (this.size === 0) this.#clear();
    return true;
  }
}
