import type { CircuitState } from "../core/base/events.js";
import { IdleMap, type Idling } from "../core/base/idle-map.js";
import { Moment } from "../core/base/time.js";
import type { Reporting } from "../core/define/state.js";
import { Breaker, type BreakerPolicy, type Opening } from "./breaker.js";

export type OnCircuitChange = (state: CircuitState, previous: CircuitState, key: unknown) => void;

/** The circuit of one key, which is forgotten once no call has used it for a while. */
class KeyedCircuit implements Idling {
  used = new Moment();

  constructor(readonly breaker: Breaker) {}

  get #memory(): number {
    const { cooldown, rate, window } = this.breaker.policy;
    return Math.max(2 * cooldown, rate === undefined ? 0 : window);
  }

  get idle(): boolean {
    return this.used.elapsed() > this.#memory;
  }

  get lifetime(): number {
    return this.#memory / 4;
  }
}

/** A circuit for each key, and one for calls that have none. */
export class BreakerGroup implements Reporting {
  readonly #keyed = new IdleMap<KeyedCircuit>();
  readonly #unkeyed: Breaker;
  /** The latest `open()` by hand, which also holds for keys that had not been seen by then. */
  #opening: Opening | undefined;

  constructor(
    policy: BreakerPolicy,
    readonly onChange: OnCircuitChange,
  ) {
    this.#unkeyed = this.#create(undefined, policy);
  }

  /** The circuit for a call, brought up to date with the call's policy. */
  get(key: unknown, policy: BreakerPolicy): Breaker {
    this.#unkeyed.policy = policy;
    if (key === undefined) return this.#unkeyed;
    const circuit = this.#keyed.get(key) ?? this.#add(key, policy);
    circuit.used = new Moment();
    circuit.breaker.policy = policy;
    return circuit.breaker;
  }

  #create(key: unknown, policy: BreakerPolicy): Breaker {
    return new Breaker(policy, (state, previous) => this.onChange(state, previous, key));
  }

  #add(key: unknown, policy: BreakerPolicy): KeyedCircuit {
    const circuit = new KeyedCircuit(this.#create(key, policy));
    if (this.#isOpenByHand()) circuit.breaker.open(this.#opening);
    // The circuit may be swept as idle during a long call. The call's outcome puts it back.
    circuit.breaker.onUse = () => {
      circuit.used = new Moment();
      this.#keyed.keep(key, circuit);
    };
    return this.#keyed.keep(key, circuit);
  }

  #isOpenByHand(): boolean {
    const opening = this.#opening;
    return !!opening && opening.since.elapsed() < (opening.length ?? this.#unkeyed.policy.cooldown);
  }

  #keyedBreakers(): Breaker[] {
    return this.#keyed.values().map(({ breaker }) => breaker);
  }

  /** The worst state of any circuit. */
  get state(): CircuitState {
    const states = this.#keyedBreakers().map((breaker) => breaker.state);
    // When calls have keys, no trial ever closes the unkeyed circuit, so it counts only while open.
    if (states.length === 0 || this.#unkeyed.state === "open") states.push(this.#unkeyed.state);
    return (["open", "half-open"] as const).find((state) => states.includes(state)) ?? "closed";
  }

  stateOf(key: unknown): CircuitState {
    if (key === undefined) return this.#unkeyed.state;
    return this.#keyed.get(key)?.breaker.state ?? (this.#isOpenByHand() ? "open" : "closed");
  }

  /** Opens every circuit for `length` milliseconds, or else for one cooldown. */
  open(length: number | undefined): void {
    const opening = (this.#opening = { since: new Moment(), length });
    for (const breaker of [this.#unkeyed, ...this.#keyedBreakers()]) breaker.open(opening);
  }

  reset(): void {
    this.#opening = undefined;
    for (const breaker of [this.#unkeyed, ...this.#keyedBreakers()]) breaker.reset();
  }

  report(): object {
    return { state: this.state };
  }
}
