/** Monotonic milliseconds. The global is read each time, because fake timers replace it. */
export function now(): number {
  return performance.now();
}

/** `setTimeout` fires at once when it is given more than this. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** A timeout of any length. A housekeeping timer does not keep the process alive. */
export class Timer {
  #handle: ReturnType<typeof setTimeout> | undefined;

  constructor(ms: number, fire: () => void, housekeeping = false) {
    this.#start(ms, fire, housekeeping);
  }

  #start(ms: number, fire: () => void, housekeeping: boolean): void {
    this.#handle =
      ms > LONGEST_DELAY
        ? setTimeout(() => this.#start(ms - LONGEST_DELAY, fire, housekeeping), LONGEST_DELAY)
        : setTimeout(fire, Math.ceil(ms));
    // A browser's handle is a number.
    if (housekeeping) this.#handle.unref?.();
  }

  cancel(): void {
    // Node drops its list of timers with the last one that is ref'd, and rebuilding it for the next
    // call would more than double the cost of a @timeout.
    this.#handle!.unref?.();
    clearTimeout(this.#handle);
  }
}
