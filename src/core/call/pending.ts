import { LinkedList } from "../base/collections.js";
import { followPromise, isPromise, type OnEnd } from "../base/outcome.js";

/** Something that is put off until later, such as a backoff, a turn in a queue or a held call. */
export class Wait {
  previous: this | undefined = undefined;
  next: this | undefined = undefined;
  isOver = false;

  /**
   * @param cancel Gives the wait up, for `resetAll()`.
   * @param hurry Cuts the wait short, for `drain()`.
   */
  constructor(
    readonly cancel: () => void,
    readonly hurry?: () => void,
  ) {}
}

/** The work that has begun and not ended. `drain()` waits for it, and `resetAll()` cancels it. */
export class PendingWork {
  isCancelled = false;
  /** Hear that no work is left, or that a wait has begun which can be cut short. */
  listeners: readonly (() => void)[] = [];
  #running = 0;
  readonly waits = new LinkedList<Wait>();

  get isIdle(): boolean {
    return this.#running === 0 && this.waits.size === 0;
  }

  /** Counts work as running until the matching `end()`. */
  begin(): void {
    this.#running++;
  }

  /** Ends running work. It passes a value through, so that it can be a promise's reaction. */
  readonly end = (value?: unknown): unknown => {
    this.#running--;
    if (this.listeners.length > 0 && this.isIdle) this.#tell();
    return value;
  };

  /** Counts a result as running work until it settles, if it is a promise. Return what this returns. */
  count<Result>(result: Result, onEnd?: OnEnd): Result {
    if (!isPromise(result)) return result;
    this.begin();
    return followPromise(result, (failed, outcome) => {
      onEnd?.(failed, outcome);
      this.end();
    }) as Result;
  }

  add(wait: Wait): Wait {
    this.waits.push(wait);
    if (wait.hurry) this.#tell();
    return wait;
  }

  remove(wait: Wait): void {
    if (wait.isOver) return;
    wait.isOver = true;
    this.waits.remove(wait);
    if (this.listeners.length > 0 && this.isIdle) this.#tell();
  }

  #tell(): void {
    for (const listener of this.listeners) listener();
  }
}

/** The waits that a record has now, skipping any that ends before its turn. */
export function* waitsOf({ waits }: PendingWork): Iterable<Wait> {
  const all: Wait[] = [];
  for (let wait = waits.first; wait; wait = wait.next) all.push(wait);
  for (const wait of all) if (!wait.isOver) yield wait;
}

let current = new PendingWork();

/** The record in which new work is noted. Work ends in the record in which it began. */
export function pendingWork(): PendingWork {
  return current;
}

/** Cancels every wait and starts a new record, which also renews all {@link renewable} state. */
export function startAfresh(): void {
  const old = current;
  current = new PendingWork();
  old.isCancelled = true;
  for (const wait of waitsOf(old)) wait.cancel();
  for (const listener of old.listeners) listener();
}

/** Returns a function that gives one value, made on first use, for as long as the record lasts. */
export function renewable<Value>(create: () => Value): () => Value {
  let value: Value;
  let record: PendingWork | undefined;
  return () => {
    if (record !== current) {
      value = create();
      record = current;
    }
    return value;
  };
}
