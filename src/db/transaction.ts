import { tick } from "../core/base/time.js";
import { propertyOf } from "../core/base/values.js";
import type { Call } from "../core/call/call.js";
import { carriedRun } from "../core/call/context.js";
import type { Frame, GivingUp } from "../core/call/frame.js";
import { writesOf } from "../in-transaction/writes.js";
import { framesFrom, openLinks, type Callers } from "./callers.js";
import { asHooks, runHook } from "./hooks.js";
import { TransactionError } from "./transaction-error.js";

export type TransactionEnding = "committed" | "unknown" | "rolled back";

/** Whether options declare that a transaction writes nothing, in the words of any of the drivers. */
export function isReadOnly(options: unknown): boolean {
  return (
    propertyOf(options, "readOnly") === true || propertyOf(options, "accessMode") === "read only"
  );
}

/** One transaction, as the work inside it sees it. */
export class Transaction {
  readonly began = tick();
  /** Whether work may still use it. That stops before COMMIT or ROLLBACK is sent. */
  isOpen = true;
  ending: TransactionEnding | undefined;
  /** Set once it cannot commit, with the first failure as the cause where that is known. */
  doom: { cause?: unknown; because?: string } | undefined;
  /** Set when a called method has left work running that has used it, on a driver that does not tell how. */
  lateUse: GivingUp | undefined;
  /** The call that started it, and those who wait for the whole. They may try it again after a rollback. */
  owner: { readonly call: Call; readonly callers: Callers } | undefined;
  /** How many calls that joined it are running. */
  joined = 0;
  /** What `afterCommit` was given. */
  readonly hooks: (() => unknown)[] = [];
  /** The removals from caches, which also follow a commit that is unknown. */
  readonly removals: (() => unknown)[] = [];
  readonly #listeners: (() => void)[] = [];
  /** The frames inside it that may have written. */
  #writers: WeakSet<Frame> | undefined;

  /** @param label The member that started it. */
  constructor(
    readonly source: object,
    readonly handle: unknown,
    readonly options: unknown,
    readonly label: string,
  ) {}

  /**
   * Notes that the running work may write. A `@retry` inside then knows, and late work dooms the transaction.
   *
   * @param isSeen Whether the statement is known. Otherwise late work only brings a warning.
   */
  noteWrite(isSeen: boolean): void {
    const { owner } = this;
    const run = carriedRun();
    // The transaction's own run has no `@retry` or `@timeout` between it and the statement.
    if (!owner || !run || run.parent === owner.call.frame || isReadOnly(this.options)) return;
    const writers = (this.#writers ??= new WeakSet());
    const inside = framesFrom(run, (frame) => (owner.callers.has(frame) ? [] : openLinks(frame)));
    for (const [frame, relation] of inside) {
      if (owner.callers.has(frame)) continue;
      if (relation !== "idempotent") writesOf(frame).writer ??= `the transaction of ${this.label}`;
      if (writers.has(frame)) continue;
      writers.add(frame);
      const { givingUp, onGivingUp } = frame.extended();
      if (givingUp) this.#noteLate(isSeen, givingUp);
      else onGivingUp.push(this.#noteLate.bind(this, isSeen));
    }
  }

  #noteLate(isSeen: boolean, late: GivingUp): void {
    if (!this.isOpen) return;
    const because = `${late.member.label} left work running that may have written`;
    if (isSeen) this.doom ??= { cause: late.reason, because };
    else this.lateUse ??= late;
  }

  checkOpen(): void {
    if (!this.isOpen) throw new TransactionError("TRANSACTION_ENDED", this.label);
  }

  onEnd(listener: () => void): void {
    if (this.ending) listener();
    else this.#listeners.push(listener);
  }

  async removeFromCaches(removals = this.removals): Promise<void> {
    await Promise.all(
      removals.map((removal) => runHook(`A removal from a cache after ${this.label}`, removal)),
    );
  }

  /** Does what was put off. The removals come first, so that a hook reads nothing stale. */
  async end(ending: TransactionEnding): Promise<void> {
    this.isOpen = false;
    this.ending = ending;
    const removing =
      ending !== "rolled back" && this.removals.length > 0 && this.removeFromCaches();
    // A timer that the work started keeps the transaction alive, so its lists are emptied.
    this.removals.length = 0;
    const frame = this.owner?.call.frame;
    this.owner = undefined;
    const hooks = this.hooks.splice(0);
    for (const listener of this.#listeners.splice(0)) listener();
    if (removing) await removing;
    if (ending !== "committed" || hooks.length === 0) return;
    await asHooks(frame, async () => {
      for (const hook of hooks) await runHook(`An afterCommit hook of ${this.label}`, hook);
    });
  }
}
