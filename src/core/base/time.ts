/** Monotonic milliseconds. The global is read each time, because fake timers replace it. */
export function now(): number {
  return performance.now();
}

/**
 * A point in time on both clocks. The monotonic clock stands still during a suspend, and under
 * node:test's timers and Angular's fakeAsync. The wall clock can be set back. So the time between
 * two moments is whichever clock says more.
 */
export class Moment {
  readonly monotonic = now();
  readonly wall = Date.now();

  /** Milliseconds from this moment to a later one, by default the present. */
  elapsed(later?: Moment): number {
    return longer(
      (later?.monotonic ?? now()) - this.monotonic,
      (later?.wall ?? Date.now()) - this.wall,
    );
  }
}

/** The time that has passed, given what each clock says of it. */
export function longer(monotonic: number, wall: number): number {
  // The wall clock counts whole milliseconds, so a lead of less than one is only rounding.
  return wall >= monotonic + 1 ? wall : monotonic;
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

  /**
   * @param recurs Whether timers of exactly this length will follow. Node keeps a list for each
   * length, and drops it with its last timer unless that one is unref'd. Building the list anew
   * doubles the cost of a `@timeout`, but keeping lists for lengths that vary would pile them up.
   */
  cancel(recurs = false): void {
    if (recurs) this.#handle!.unref?.();
    clearTimeout(this.#handle);
  }
}

let ticks = 0;

/** A number above every earlier one. It orders events exactly, which a clock would not. */
export function tick(): number {
  return ++ticks;
}
