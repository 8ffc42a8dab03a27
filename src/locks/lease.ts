import { deferred, promiseOf, settled } from "../core/base/outcome.js";
import { Moment, Timer } from "../core/base/time.js";
import type { Call } from "../core/call/call.js";
import { Wait } from "../core/call/pending.js";
import { logFailureOf } from "../redact/log-failure.js";
import { StoreTimeout, withStoreTimeout } from "../stores/store-timeout.js";
import { NotSent } from "../stores/unsupported-clients.js";
import type { Bid, LockStore, OtherRecord } from "./lock-store.js";

/** How many renewals are sent in the time of one lease. The lease survives the loss of two in a row. */
const RENEWALS = 4;
/** Work that hangs for this many leases after its abort is given up. */
const LEASES_AFTER_ABORT = 10;
/** The milliseconds before a failed request is first sent again. They double, up to a renewal's interval. */
const FIRST_RESEND = 50;

/** One call's claim on a record, from asking for it until it is finished or freed. */
export class Lease {
  /** When the request was sent that the store last confirmed. The store's own count starts later. */
  #since = new Moment();
  #renewal: Timer | undefined;
  #deadline: Timer | undefined;
  #patience: Timer | undefined;
  #held: Wait | undefined;
  #isLost = false;
  /** Hear that the lease has run out. */
  readonly lossListeners: (() => void)[] = [];

  constructor(
    readonly store: LockStore,
    readonly bid: Bid,
    readonly call: Call,
    readonly storeTimeout: number,
  ) {}

  /** Whether another call may have the record. A blocked event loop delays the timer, so the clock is asked too. */
  get isLost(): boolean {
    return this.#isLost || this.#since.elapsed() >= this.bid.lease;
  }

  /** Takes the record, or gives the one that is there. If this rejects, it leaves no record behind. */
  async take(): Promise<OtherRecord | undefined> {
    const { store, bid, call } = this;
    call.throwIfStopped();
    this.#since = new Moment();
    const answer = promiseOf(() => store.records.take(bid)) as Promise<OtherRecord | undefined>;
    try {
      const other = await call.raceAbort(withStoreTimeout(this.storeTimeout, () => answer));
      if (!other && this.isLost)
        throw new StoreTimeout("The store's answer came after the lease had run out");
      store.worked(call.member);
      if (other) return other;
      call.throwIfStopped();
    } catch (error) {
      // The request to free the record follows the answer, however late, or it could overtake.
      void settled(answer).then(({ failed, value }) => {
        if (failed ? !(value instanceof NotSent) : !value) void this.free();
      });
      call.throwIfStopped();
      throw store.refuse(call.member, error);
    }
    this.#held = call.pending.add(new Wait(() => this.#stop()));
    this.#renewLater();
    return undefined;
  }

  #renewLater(): void {
    this.#renewal = new Timer(this.bid.lease / RENEWALS, () => this.#renew(), true);
  }

  #renew(): void {
    if (this.isLost) return this.#lose();
    const sent = new Moment();
    this.#renewLater();
    // Most calls end before their first renewal, and so need no second timer.
    this.#deadline ??= this.#watchDeadline();
    promiseOf(() => this.store.records.renew(this.bid)).then(
      (isOurs) => {
        if (!this.#held) return;
        if (!isOurs || this.isLost) this.#lose();
        else if (sent.elapsed() < this.#since.elapsed()) this.#since = sent;
      },
      (error: unknown) => this.#held && this.store.failed(this.call.member, error),
    );
  }

  #watchDeadline(): Timer {
    const check = (): void => {
      if (this.isLost) this.#lose();
      else this.#deadline = this.#watchDeadline();
    };
    return new Timer(this.bid.lease - this.#since.elapsed(), check, true);
  }

  /** Starts the time after which work that has outlived its call is given up. */
  limitLateWork(giveUp: () => void): void {
    if (this.#held) this.#patience = new Timer(LEASES_AFTER_ABORT * this.bid.lease, giveUp, true);
  }

  #lose(): void {
    this.#isLost = true;
    this.#stop();
    for (const listener of this.lossListeners) listener();
  }

  #stop(): void {
    this.#renewal?.cancel();
    this.#deadline?.cancel();
    this.#patience?.cancel();
    if (this.#held) this.call.pending.remove(this.#held);
    this.#held = undefined;
  }

  /** Removes the record. This never rejects, and waits for at most `storeTimeout`. */
  free(): Promise<void> {
    this.#stop();
    return this.#end(() => this.store.records.free(this.bid));
  }

  /**
   * Stores the record's result. This never rejects, and waits for at most `storeTimeout`. The lease
   * is renewed until the store confirms, so that no duplicate runs in the meantime.
   */
  finish(result: string, ttl: number): Promise<void> {
    this.#patience?.cancel();
    return this.#end(async () => {
      if (await this.store.records.finish(this.bid, result, ttl)) return;
      logFailureOf(
        `Recording a run of ${this.call.member.label}`,
        "its lease had run out, and another call has the key",
      );
    });
  }

  #end(request: () => Promise<unknown>): Promise<void> {
    const first = deferred<void>();
    void this.call.pending.count(this.#insist(request, first.resolve));
    return first.promise;
  }

  /** Sends a request until the store confirms it, or the lease is over. `onTried` hears that a try has ended. */
  async #insist(request: () => Promise<unknown>, onTried: () => void): Promise<void> {
    const { store, bid, call } = this;
    let since: Moment | undefined;
    for (let pause = FIRST_RESEND; ; pause = Math.min(pause * 2, bid.lease / RENEWALS)) {
      const { failed, value } = await settled(withStoreTimeout(this.storeTimeout, request));
      if (!failed) break;
      store.failed(call.member, value);
      onTried();
      // Renewals may go on succeeding while a large write fails, so they do not set the only bound.
      const isOver =
        this.isLost || (since ??= new Moment()).elapsed() > LEASES_AFTER_ABORT * bid.lease;
      if (isOver || call.pending.isCancelled) break;
      await new Promise<void>((resolve) => new Timer(pause, resolve, true));
    }
    this.#stop();
    onTried();
  }
}
