import { LinkedList } from "../core/base/linked-list.js";

interface Waiter {
  previous: this | undefined;
  next: this | undefined;
  readonly admit: () => void;
}

/** Those who wait for their turn, first in first out. */
export class WaitQueue {
  readonly #waiters = new LinkedList<Waiter>();

  get size(): number {
    return this.#waiters.size;
  }

  /** Returns the function that leaves the queue. It must not be called after `admit` was. */
  add(admit: () => void): () => void {
    const waiter: Waiter = { previous: undefined, next: undefined, admit };
    this.#waiters.push(waiter);
    return () => this.#waiters.remove(waiter);
  }

  /** Admits the first in line, and tells whether there was one. */
  admitNext(): boolean {
    const waiter = this.#waiters.first;
    if (!waiter) return false;
    this.#waiters.remove(waiter);
    waiter.admit();
    return true;
  }
}
