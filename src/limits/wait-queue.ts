import { LinkedList } from "../core/base/collections.js";
import { noop } from "../core/base/values.js";
import type { WaitingCall } from "../core/call/waiting-call.js";

/** A call that waits for its turn. `need` is what the queue's owner has to know about it. */
class Waiter<Need> {
  previous: this | undefined = undefined;
  next: this | undefined = undefined;
  resolve: (value: void | PromiseLike<void>) => void = noop;

  constructor(
    readonly call: WaitingCall,
    readonly need: Need,
  ) {}
}

/** Calls that wait for their turn, first in first out. */
export class WaitQueue<Need = undefined> {
  readonly #waiters = new LinkedList<Waiter<Need>>();

  /** @param onLeave Hears that a call has left the queue because it was aborted or cancelled. */
  constructor(readonly onLeave: () => void) {}

  get size(): number {
    return this.#waiters.size;
  }

  get first(): { readonly need: Need } | undefined {
    return this.#waiters.first;
  }

  /** Queues a call, and resolves once it is admitted. */
  add(call: WaitingCall, need: Need): Promise<void> {
    const waiter = new Waiter(call, need);
    return call.wait((resolve) => {
      waiter.resolve = resolve;
      this.#waiters.push(waiter);
      return () => {
        this.#waiters.remove(waiter);
        this.onLeave();
      };
    });
  }

  admitFirst(): void {
    this.#shift().resolve();
  }

  /** Rejects the first call, with the error that `create` makes for its member's label. */
  refuseFirst(create: (label: string) => Error): void {
    const { call, resolve } = this.#shift();
    resolve(Promise.reject(create(call.member.label)));
  }

  #shift(): Waiter<Need> {
    const waiter = this.#waiters.first!;
    this.#waiters.remove(waiter);
    return waiter;
  }
}
