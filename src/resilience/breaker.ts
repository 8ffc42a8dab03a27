import type { CircuitState } from "../core/base/events.js";
import { now } from "../core/base/time.js";

export interface BreakerPolicy {
  /** Failures in a row that open the circuit. */
  readonly failures: number;
  /** The share of failures over `window` that opens it, once there are `minimumCalls`. */
  readonly rate: number | undefined;
  readonly window: number;
  readonly minimumCalls: number;
  readonly cooldown: number;
}

/** An "ignored" outcome says nothing of the service's health. */
export type Verdict = "success" | "failure" | "ignored";

const SLICES = 10;

/** Counts outcomes over a window, which moves on a tenth at a time. */
class RollingCount {
  #slices: { index: number; calls: number; failures: number }[] = [];

  constructor(readonly window: number) {}

  add(failed: boolean): { calls: number; failures: number } {
    const index = Math.floor((now() * SLICES) / this.window);
    if (this.#slices.at(-1)?.index !== index) {
      this.#slices = this.#slices.filter((slice) => slice.index > index - SLICES);
      this.#slices.push({ index, calls: 0, failures: 0 });
    }
    const current = this.#slices.at(-1)!;
    current.calls++;
    if (failed) current.failures++;
    const total = { calls: 0, failures: 0 };
    for (const slice of this.#slices) {
      total.calls += slice.calls;
      total.failures += slice.failures;
    }
    return total;
  }
}

/** One circuit. It reads the clock only when it is open or counts a rate, and sets no timer. */
export class Breaker {
  /** Hears of each outcome. */
  onUse: (() => void) | undefined;
  #state: CircuitState = "closed";
  /** Changes with the state, so that an outcome from an earlier state can be told apart. */
  #era = 0;
  #inARow = 0;
  #recent: RollingCount | undefined;
  #until = 0;
  #trialRunning = false;

  constructor(
    readonly policy: BreakerPolicy,
    readonly onChange: (state: CircuitState, previous: CircuitState) => void,
  ) {}

  get state(): CircuitState {
    if (this.#state === "open" && now() >= this.#until) this.#enter("half-open");
    return this.#state;
  }

  /** Milliseconds until a call may be admitted. How long a trial will take is not known. */
  get retryAfter(): number {
    const left =
      this.#state === "open" ? this.#until - now() : Math.min(this.policy.cooldown, 1000);
    return Math.max(Math.ceil(left), 1);
  }

  /** Returns the ticket to hand to {@link Breaker.settle}, or `undefined` for a refusal. */
  admit(): number | undefined {
    if (this.#state !== "closed") {
      if (this.state === "open" || this.#trialRunning) return undefined;
      this.#trialRunning = this.state === "half-open";
    }

    return this.#era;
  }

  settle(ticket: number, verdict: Verdict): void {
    this.onUse?.();
    if (ticket !== this.#era) return;
    this.#trialRunning = false;
    if (verdict === "ignored") return;
    const failed = verdict === "failure";
    if (this.#state === "closed") {
      if (this.#trips(failed)) this.open();
    } else if (failed) this.open();
    else this.reset();
  }

  open(until: number = now() + this.policy.cooldown): void {
    this.#until = until;
    this.#enter("open");
  }

  reset(): void {
    this.#enter("closed");
  }

  #trips(failed: boolean): boolean {
    const { failures, rate, window, minimumCalls } = this.policy;
    this.#inARow = failed ? this.#inARow + 1 : 0;
    if (this.#inARow >= failures) return true;
    if (rate === undefined) return false;
    const total = (this.#recent ??= new RollingCount(window)).add(failed);
    return total.calls >= minimumCalls && total.failures / total.calls >= rate;
  }

  #enter(state: CircuitState): void {
    const previous = this.#state;
    this.#state = state;
    this.#era++;
    this.#inARow = 0;
    this.#recent = undefined;
    this.#trialRunning = false;
    if (state !== previous) this.onChange(state, previous);
  }
}
