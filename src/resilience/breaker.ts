import { CircuitOpenError } from "../failures/decorator-errors.js";
import type { CircuitState } from "../events/events.js";
import { Moment } from "../core/base/time.js";
import { withReasons } from "../core/base/values.js";

export interface BreakerPolicy {
  /** Failures in a row that open the circuit. */
  readonly failures: number;
  /** The share of failures over `window` that opens it, once there are `minimumCalls`. */
  readonly rate: number | undefined;
  readonly window: number;
  readonly minimumCalls: number;
  readonly cooldown: number;
}

/**
 * An "ignored" outcome says nothing of the service's health. Nor does a "self-refusal", in which a
 * trial called another method of its own circuit, and that call was refused.
 */
export type Verdict = "success" | "failure" | "ignored" | "self-refusal";

const SLICES = 10;

/** Counts outcomes over a window, which moves on a tenth at a time. */
class RollingCount {
  #slices: { start: Moment; calls: number; failures: number }[] = [];

  add(failed: boolean, window: number): { calls: number; failures: number } {
    const time = new Moment();
    if ((this.#slices.at(-1)?.start.elapsed(time) ?? Infinity) >= window / SLICES) {
      this.#slices.push({ start: time, calls: 0, failures: 0 });
    }
    while (this.#slices[0]!.start.elapsed(time) >= window) this.#slices.shift();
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

/** When a circuit opened, and for how many milliseconds. Without a length, it is the cooldown. */
export interface Opening {
  readonly since: Moment;
  readonly length?: number | undefined;
}

/** One circuit. It reads the clock only when it is open or counts a rate, and sets no timer. */
export class Breaker {
  /** Hears of each outcome. */
  onUse: (() => void) | undefined;
  #state: CircuitState = "closed";
  /** The ticket that the latest call got. Each trial, and each change of state, has a new one. */
  #ticket = 0;
  /** The first ticket of the present state. An outcome with a lower one is from an earlier state. */
  #firstTicket = 0;
  #inARow = 0;
  /** Whether the circuit closed without proof of health, so that one failure opens it again. */
  #isOnProbation = false;
  /** The errors with which calls were refused because a trial was running. */
  #refusals: WeakSet<object> | undefined;
  #recent: RollingCount | undefined;
  #opening: Opening | undefined;
  /** When the trial call that is running began. */
  #trial: Moment | undefined;

  /** @param policy Each call brings the policy up to date, since it may come from the instance. */
  constructor(
    public policy: BreakerPolicy,
    readonly onChange: (state: CircuitState, previous: CircuitState) => void,
  ) {}

  get state(): CircuitState {
    if (this.#state === "open" && this.#openFor() <= 0) this.#enter("half-open");
    return this.#state;
  }

  /** Milliseconds until a call may be admitted. How long a trial will take is not known. */
  get retryAfter(): number {
    const left = this.#state === "open" ? this.#openFor() : Math.min(this.policy.cooldown, 1000);
    return Math.max(Math.ceil(left), 1);
  }

  #openFor(): number {
    const { since, length = this.policy.cooldown } = this.#opening!;
    return length - since.elapsed();
  }

  /** Returns the ticket to hand to {@link Breaker.settle}, or `undefined` for a refusal. */
  admit(): number | undefined {
    if (this.#state === "closed") return this.#ticket;
    if (this.state === "open") return undefined;
    // A trial that hangs gives way to another after a cooldown. Whichever ends first decides.
    if (this.#trial && this.#trial.elapsed() < this.policy.cooldown) return undefined;
    if (this.state === "half-open") this.#trial = new Moment();
    return ++this.#ticket;
  }

  /** The error for a call that {@link Breaker.admit} refused. */
  refuse(label: string): CircuitOpenError {
    const error = new CircuitOpenError(label, this.retryAfter);
    if (this.#trial) (this.#refusals ??= new WeakSet()).add(error);
    return error;
  }

  /** Whether an error, or a cause of it, is this circuit's refusal of a call during a trial. */
  hasRefused(error: unknown): boolean {
    const refusals = this.#refusals;
    return refusals !== undefined && withReasons(error).some((each) => refusals.has(each));
  }

  settle(ticket: number, verdict: Verdict): void {
    this.onUse?.();
    if (ticket < this.#firstTicket) return;
    if (ticket === this.#ticket) this.#trial = undefined;
    if (verdict === "ignored") return;
    if (verdict === "self-refusal") {
      // No trial of such a method can succeed, so the circuit would never close.
      return this.#enter("closed", true);
    }
    const failed = verdict === "failure";
    if (this.#state === "closed") {
      if (this.#trips(failed)) this.open();
    } else if (failed) this.open();
    else this.reset();
  }

  /** Closes the circuit if the ticket is a trial's, and returns the ticket for the rest of that call. */
  passTrial(ticket: number): number {
    if (this.#state === "closed" || ticket < this.#firstTicket) return ticket;
    this.settle(ticket, "success");
    return this.#state === "open" ? ticket : this.#ticket;
  }

  open(opening: Opening = { since: new Moment() }): void {
    this.#opening = opening;
    this.#enter("open");
  }

  reset(): void {
    this.#enter("closed");
  }

  #trips(failed: boolean): boolean {
    const { failures, rate, window, minimumCalls } = this.policy;
    this.#inARow = failed ? this.#inARow + 1 : 0;
    if (this.#inARow >= (this.#isOnProbation ? 1 : failures)) return true;
    this.#isOnProbation = false;
    if (rate === undefined) return false;
    const total = (this.#recent ??= new RollingCount()).add(failed, window);
    return total.calls >= minimumCalls && total.failures / total.calls >= rate;
  }

  #enter(state: CircuitState, onProbation = false): void {
    const previous = this.#state;
    this.#state = state;
    this.#firstTicket = ++this.#ticket;
    this.#inARow = 0;
    this.#isOnProbation = onProbation;
    this.#refusals = undefined;
    this.#recent = undefined;
    this.#trial = undefined;
    if (state !== previous) this.onChange(state, previous);
  }
}
