import { hasCode } from "../core/base/errors.js";
import { deferred, promiseOf, settled, type Outcome } from "../core/base/outcome.js";
import { Timer } from "../core/base/time.js";
import { isObject } from "../core/base/values.js";
import { Cancellation } from "../core/call/cancellation.js";
import { pendingWork } from "../core/call/pending.js";
import { warnOnce } from "../core/log/warnings.js";
import {
  followsFailedStatement,
  hasDatabaseCode,
  isConflictOrConstraint,
} from "../failures/database-errors.js";
import { announceBegin, announceCommit, Callers, countCommits, removalsAbove } from "./callers.js";
import { asWholeFailure, currentScope, Nesting } from "./scope.js";
import { mayJoin, transactionOf } from "./source.js";
import { isReadOnly, Transaction } from "./transaction.js";
import { TransactionError } from "./transaction-error.js";
import { rolledBackAsReplaced } from "./replaced.js";
import { join, startWork, type Job } from "./job.js";

/**
 * A SQLSTATE with which a server refuses to commit, which a deferred trigger may make up. The classes
 * of a lost connection, a shutdown and an internal fault leave the outcome open, as do Prisma's own codes.
 */
const REFUSED = /^(?!08|57|58|70|HY|XX|P[12]|40003)(?=.*\d\d)[\dA-Z]{5}$/;

/** A COMMIT whose answer was lost may still be running. After this many milliseconds the caches are emptied again. */
const LATE_COMMIT = 5000;

function isRefusedCommit(error: unknown): boolean {
  return (
    hasCode(error, "ROLLED_BACK") ||
    isConflictOrConstraint(error) ||
    hasDatabaseCode(error, REFUSED)
  );
}

/**
 * A job that starts a transaction. It keeps the outcome itself, because drivers differ: some swallow
 * a failure, some reject while the work still runs, and some run the work again.
 */
class Outermost {
  readonly #outer = currentScope();
  readonly #answer = deferred();
  #whole: Promise<unknown> | undefined;
  #phase: "working" | "committing" | "committed" = "working";
  #transaction: Transaction | undefined;
  #outcome: Outcome | undefined;
  /** Aborts when the call is answered without waiting for the driver. */
  readonly #stopped = new Cancellation();
  readonly #callers: Callers;
  /** Tells the calling methods of the answer to COMMIT. */
  #endCommit: ((wasRefused: boolean) => void) | undefined;

  constructor(readonly job: Job) {
    this.#callers = new Callers(job.call.ownFrame());
  }

  start(): Promise<unknown> {
    const { call } = this.job;
    const { promise, resolve, reject } = this.#answer;
    this.#whole = pendingWork().count(this.#runToEnd());
    this.#whole.then(resolve, (error: unknown) => reject(asWholeFailure(error)));
    if (!call.abortable) return promise;
    if (call.aborted) this.#stop(call.reason);
    return promise.finally(call.onAbort(() => this.#stop(call.reason)));
  }

  async #runToEnd(): Promise<unknown> {
    const { source, options, label, call } = this.job;
    const announceEnd = isReadOnly(options) ? undefined : announceBegin(this.#callers.now());
    const driver = await settled(promiseOf(() => source.begin(this.#inside.bind(this), options)));
    announceEnd?.();
    const transaction = this.#transaction;
    const outcome = this.#outcome;

    if (this.#phase === "working") {
      const unawaited = "begin ended before its work did: it has to return the driver's promise";
      const error = driver.failed ? driver.value : new TypeError(`${label}: ${unawaited}`);
      this.#stopped.abort(error);
      await transaction?.end("rolled back");
      throw outcome?.failed ? outcome.value : error;
    }
    if (driver.failed && isRefusedCommit(driver.value)) {
      this.#undoCommit();
      await transaction!.end("rolled back");
      throw driver.value;
    }
    this.#endCommit?.(false);
    if (driver.failed) {
      const removals = [...transaction!.removals];
      if (removals.length > 0)
        new Timer(LATE_COMMIT, () => void transaction!.removeFromCaches(removals), true);
      await transaction!.end("unknown");
      throw new TransactionError("COMMIT_UNKNOWN", label, { cause: driver.value });
    }
    this.#phase = "committed";
    // A caller who was told COMMIT_UNKNOWN gets no hooks, but a deadline spares them.
    const isUnknown = this.#stopped.aborted && !call.frame.deadline;
    await transaction!.end(isUnknown ? "unknown" : "committed");
    return outcome!.value;
  }

  /** The driver's callback. The driver commits if this resolves. */
  async #inside(handle: unknown, onStart?: (transaction: Transaction) => void): Promise<void> {
    const { source, options, label, call } = this.job;
    // MongoDB's driver runs its callback again after a conflict.
    if (this.#phase === "committing") this.#undoCommit();
    void this.#transaction?.end("rolled back");
    const transaction = (this.#transaction = new Transaction(source, handle, options, label));
    this.#outcome = undefined;
    transaction.owner = { call, callers: this.#callers };
    onStart?.(transaction);
    try {
      this.#throwIfStopped();
      const value = await this.#work(transaction);
      transaction.isOpen = false;
      if (transaction.joined > 0 || call.hasLeftWork) transaction.doom ??= {};
      if (transaction.doom) throw new TransactionError("ROLLED_BACK", label, transaction.doom);
      await this.#verify(handle);
      this.#throwIfStopped();
      this.#beginCommit(transaction, value);
    } catch (error) {
      transaction.isOpen = false;
      transaction.doom ??= { cause: error };
      this.#outcome = { failed: true, value: error };
      // ROLLBACK queues behind a statement that a timeout below has left running.
      if (call.hasLeftWork) this.#stop(error);
      // knex takes `throw undefined` for a success.
      throw isObject(error) ? error : new Error(`${label} threw ${String(error)}`);
    }
  }

  /** Notes that COMMIT is about to be sent, or throws if nobody wants it any more. */
  #beginCommit(transaction: Transaction, result: unknown): void {
    const { call, label, options } = this.job;
    const { lateUse } = transaction;
    const mayWrite = !isReadOnly(options);
    const frames = this.#callers.now();
    if (mayWrite && !this.#callers.stillWant(frames)) throw rolledBackAsReplaced(call, frames);
    this.#outcome = { failed: false, value: result };
    this.#phase = "committing";
    countCommits(frames, 1);
    if (!mayWrite) return;
    transaction.removals.push(...removalsAbove(frames, result));
    this.#endCommit = announceCommit(frames, label);
    if (lateUse)
      warnOnce(
        lateUse.member,
        `left work running that has used the transaction of ${label}, which commits all the same and may store half of that work. Put @transactional below this decorator, so that the whole rolls back.`,
      );
  }

  /** Notes that the server refused COMMIT. A call that has been answered with COMMIT_UNKNOWN stays in doubt. */
  #undoCommit(): void {
    if (!this.#stopped.aborted) countCommits(this.#callers.now(), -1);
    this.#phase = "working";
    this.#endCommit?.(true);
    this.#endCommit = undefined;
  }

  /** Does the work, and rejects as soon as the call is stopped. */
  #work(transaction: Transaction): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const running = startWork(this.job, new Nesting(transaction, this.#outer));
      const interrupt = (): void => {
        const { reason } = this.#stopped;
        transaction.isOpen = false;
        this.job.call.leaveRunning(running, false, { reason });
        reject(reason);
      };
      // The work may have aborted its own call before its first await.
      if (this.#stopped.aborted) interrupt();
      else running.finally(this.#stopped.onAbort(interrupt)).then(resolve, reject);
    });
  }

  async #verify(handle: unknown): Promise<void> {
    const { source, label } = this.job;
    try {
      await source.verify?.(handle);
    } catch (cause) {
      throw new TransactionError(
        "ROLLED_BACK",
        label,
        followsFailedStatement(cause) ? {} : { cause },
      );
    }
  }

  #throwIfStopped(): void {
    if (this.#stopped.aborted) throw this.#stopped.reason;
  }

  /** Answers the call now. What the answer is depends on how far the transaction has got. */
  #stop(reason: unknown): void {
    if (this.#stopped.aborted) return;
    this.#stopped.abort(reason);
    const { call, label } = this.job;
    if (this.#whole) call.leaveRunning(this.#whole, true, { reason });
    if (this.#phase === "committed") return this.#answer.resolve(this.#outcome!.value);
    if (this.#phase === "working") return this.#answer.reject(reason);
    // The answer may never come, so the caches are emptied now as well as then.
    void pendingWork().count(this.#transaction!.removeFromCaches());
    this.#answer.reject(new TransactionError("COMMIT_UNKNOWN", label, { cause: reason }));
  }
}

/** Does a job in the running transaction of its database, or else in a new one. */
export function transact(job: Job): Promise<unknown> {
  const { source, options, label, call } = job;
  source.checkOptions?.(label, options);
  const running = transactionOf(source);
  if (!running) {
    call.throwIfStopped();
    return new Outermost(job).start();
  }
  running.checkOpen();
  if (mayJoin(options, running)) return pendingWork().count(join(job, running, currentScope()!));
  throw new TypeError(
    `${label} cannot join the transaction of ${running.label}, which has other options. Give both the same, or give ${label} none. If @idempotent started it, put @transactional above @idempotent.`,
  );
}
