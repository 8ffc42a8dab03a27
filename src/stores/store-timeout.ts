import type { Rule } from "../core/base/options.js";
import { promiseOf } from "../core/base/outcome.js";
import { Timer } from "../core/base/time.js";

/** The longest key, in characters, that is sent to a shared store. */
export const MAX_KEY_LENGTH = 4096;

export class StoreTimeout extends Error {}

/** Asks a store, and fails if it has not answered within `ms`. */
export function withStoreTimeout<T>(
  ms: number,
  ask: () => T | PromiseLike<T>,
  housekeeping = false,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(new StoreTimeout(`The store did not answer within ${ms} ms`));
    // The last millisecond has a timer of its own, so that the event loop reads its sockets once
    // more. If this process was blocked, an answer that has already arrived is then not lost.
    let timer: Timer = new Timer(
      Math.max(ms - 1, 0),
      () => (timer = new Timer(1, giveUp, housekeeping)),
      housekeeping,
    );
    (promiseOf(ask) as Promise<T>).then(
      (answer) => {
        timer.cancel(true);
        resolve(answer);
      },
      (error: unknown) => {
        timer.cancel(true);
        reject(error);
      },
    );
  });
}

/** Everything in a store has an expiry, so no time may reach this many milliseconds. */
export const LONGEST_TIME = 1e15;

export function finite(read: Rule<number>): Rule<number> {
  return (value) => {
    const ms = read(value);
    if (ms < LONGEST_TIME) return ms;
    throw new RangeError("must be finite");
  };
}
