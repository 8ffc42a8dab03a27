import type { CircuitState } from "../core/base/events.js";
import { IdleMap } from "../core/base/idle-map.js";
import { now } from "../core/base/time.js";
import { Breaker, type BreakerPolicy } from "./breaker.js";

export type OnCircuitChange = (state: CircuitState, previous: CircuitState, key: unknown) => void;

/** A circuit for each key. One that no call has used for a while is forgotten, and so closed. */
export class BreakerGroup {
  readonly #circuits: IdleMap<{ breaker: Breaker; used: number }>;
  readonly #unkeyed: Breaker;
  readonly #cooldown: number;
  #openUntil: number | undefined;

  constructor(policy: BreakerPolicy, onChange: OnCircuitChange) {
    const memory = Math.max(2 * policy.cooldown, policy.rate === undefined ? 0 : policy.window);
    const create = (key: unknown): Breaker => {
      const breaker = new Breaker(policy, (state, previous) => onChange(state, previous, key));
      if (this.#openUntil !== undefined && now() < this.#openUntil) breaker.open(this.#openUntil);
      return breaker;
    };
    this.#cooldown = policy.cooldown;
    this.#unkeyed = create(undefined);
    this.#circuits = new IdleMap(
      (key) => {
        const circuit = { breaker: create(key), used: 0 };
        // The circuit may be swept as idle during a long call. The call's outcome puts it back.
        circuit.breaker.onUse = () => {
          circuit.used = now();
          this.#circuits.keep(key, circuit);
        };
        return circuit;
      },
      ({ used }) => now() - used > memory,
      memory / 4,
    );
  }

  get(key: unknown): Breaker {
    if (key === undefined) return this.#unkeyed;
    const circuit = this.#circuits.get(key);
    circuit.used = now();
    return circuit.breaker;
  }

  #keyed(): Breaker[] {
    return this.#circuits.values().map(({ breaker }) => breaker);
  }

  /** The worst state of any circuit. */
  get state(): CircuitState {
    const keyed = this.#keyed();
    const states = keyed.map((breaker) => breaker.state);
    // When calls have keys, no trial ever closes the unkeyed circuit, so it counts only while open.
    if (keyed.length === 0 || this.#unkeyed.state === "open") states.push(this.#unkeyed.state);
    return (["open", "half-open"] as const).find((state) => states.includes(state)) ?? "closed";
  }

  /** Opens every circuit, also those of keys that have not been seen yet. */
  open(): void {
    this.#openUntil = now() + this.#cooldown;
    for (const breaker of [this.#unkeyed, ...this.#keyed()]) breaker.open(this.#openUntil);
  }

  reset(): void {
    this.#openUntil = undefined;
    for (const breaker of [this.#unkeyed, ...this.#keyed()]) breaker.reset();
  }
}
