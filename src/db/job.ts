import { promiseOf } from "../core/base/outcome.js";
import type { Method } from "../core/base/types.js";
import type { Call } from "../core/call/call.js";
import { Nesting } from "./scope.js";
import type { Source } from "./source.js";
import type { Transaction } from "./transaction.js";

/** Some work that is to be done in a transaction. */
export interface Job {
  readonly source: Source;
  readonly options: unknown;
  readonly label: string;
  readonly work: (handle: unknown) => unknown;
  readonly call: Call;
}

/** Starts the work. A query builder that it returns is lazy, so that too is started inside the scope. */
export function startWork({ work }: Job, scope: Nesting): Promise<unknown> {
  return scope.run(() => promiseOf(work as Method, undefined, [scope.innermost.handle]));
}

/** Does a job inside a running transaction, which the job's failure dooms. */
export async function join(job: Job, transaction: Transaction, outer: Nesting): Promise<unknown> {
  const { call } = job;
  const doom = (cause: unknown): void => void (transaction.doom ??= { cause });
  transaction.joined++;
  try {
    const scope = outer.innermost === transaction ? outer : new Nesting(transaction, outer);
    const running = startWork(job, scope);
    const value = await call.raceAbort(running, () => doom(call.reason));
    // The transaction was rolled back because this call was still running, so that is no success.
    transaction.checkOpen();
    if (call.hasLeftWork) transaction.doom ??= {};
    // Another attempt would make the same writes a second time in this transaction.
    for (const frame of call.frame.sameCall())
      if (!transaction.owner?.callers.has(frame)) frame.commits++;
    return value;
  } catch (error) {
    doom(error);
    throw error;
  } finally {
    transaction.joined--;
  }
}
