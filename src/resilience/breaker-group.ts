import type { CircuitState } from "../events/events.js";
import { IdleMap, type Idling } from "../keys/idle-map.js";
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

/** Stands for the key `undefined`, which an {@link IdleMap} would never forget. */
const NO_KEY = Symbol("no key");

/** The one circuit of a decorator, or with `key` a circuit for each key. */
export class BreakerGroup implements Reporting {
  readonly #keyed = new IdleMap<KeyedCircuit>();
  /** With `key` no call uses this circuit, and it only shows an opening by hand. */
  readonly #unkeyed: Breaker;
  /** The latest `open()` by hand, which also holds for keys that had not been seen by then. */
  #opening: Opening | undefined;

  constructor(
    policy: BreakerPolicy,
    readonly isKeyed: boolean,
    readonly onChange: OnCircuitChange,
  ) {
    this.#unkeyed = this.#create(undefined, policy);
  }

  adopt(policy: BreakerPolicy): void {
    this.#unkeyed.policy = policy;
  }

  /** The circuit for a call, brought up to date with the call's policy. */
  get(key: unknown = NO_KEY, policy: BreakerPolicy): Breaker {
    this.adopt(policy);
    if (!this.isKeyed) return this.#unkeyed;
    const circuit = this.#keyed.get(key) ?? this.#add(key, policy);
    circuit.used = new Moment();
    circuit.breaker.policy = policy;
    return circuit.breaker;
  }

  #create(key: unknown, policy: BreakerPolicy): Breaker {
    return new Breaker(policy, (state, previous) =>
      this.onChange(state, previous, key === NO_KEY ? undefined : key),
    );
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
    if (!this.isKeyed) return this.#unkeyed.state;
    if (this.#isOpenByHand()) return "open";
    this.#unkeyed.reset();
    const states = this.#keyed.values().flatMap(({ idle, breaker }) => (idle ? [] : breaker.state));
    return (["open", "half-open"] as const).find((state) => states.includes(state)) ?? "closed";
  }

  stateOf(key: unknown = NO_KEY): CircuitState {
    if (!this.isKeyed && key === NO_KEY) return this.#unkeyed.state;
    const circuit = this.#keyed.get(key);
    if (circuit && !circuit.idle) return circuit.breaker.state;
    return this.#isOpenByHand() ? "open" : "closed";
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
