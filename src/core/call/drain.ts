import { readOptions } from "../base/options.js";
import { duration } from "../base/rules.js";
import { Timer } from "../base/time.js";
import type { Duration } from "../base/types.js";
import { noop } from "../base/values.js";
import { pendingWork, waitsOf } from "./pending.js";
import { countUnwatched, hasUnwatched } from "./unwatched.js";

/** How many promise reactions may lie between the end of some work and the work that follows from it. */
const REACTIONS = 100;

/** A held call may hold another for ever, as when it tries a failed save again. Past this many rounds they are paced. */
const ROUNDS_AT_ONCE = 200;
const PAUSE = 100;

function isDrained(): boolean {
  return pendingWork().isIdle && !hasUnwatched();
}

async function waitUntilIdle(timeout: number): Promise<boolean> {
  let isLate = false;
  let wake = noop;
  const listener = (): void => wake();
  const timer = new Timer(timeout, () => {
    isLate = true;
    wake();
  });
  for (let round = 1; !isLate; round++) {
    const pending = pendingWork();
    pending.listeners = [...pending.listeners, listener];
    await new Promise<void>((resolve) => {
      wake = resolve;
      for (const wait of waitsOf(pending)) wait.hurry?.();
      countUnwatched();
      if (pending.isIdle) resolve();
    });
    pending.listeners = pending.listeners.filter((other) => other !== listener);
    // A timer would serve too, but it would hang a test that has fake timers.
    for (let reaction = 0; reaction < REACTIONS; reaction++) await undefined;
    if (isDrained()) break;
    if (round < ROUNDS_AT_ONCE || isLate) continue;
    let pause: Timer;
    await new Promise<void>((resolve) => (pause = new Timer(PAUSE, (wake = resolve))));
    pause!.cancel();
  }
  timer.cancel();
  return isDrained();
}

/**
 * For shutting down, once the server has stopped taking requests. It runs held calls at once, and
 * waits for the work that decorators have under way. It resolves `true`, or `false` once `timeout`
 * (10 s) has passed. It refuses and cancels nothing, and never rejects.
 *
 * @example
 * process.once("SIGTERM", async () => process.exit((await drain({ timeout: "20s" })) ? 0 : 1));
 */
export function drain(options?: { timeout?: Duration | undefined }): Promise<boolean> {
  const { timeout = 10_000 } = readOptions("drain", options, { timeout: duration });
  return waitUntilIdle(timeout);
}
