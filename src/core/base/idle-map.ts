import { Timer } from "./time.js";

/** State by key, which a single housekeeping timer frees once it is idle. */
export class IdleMap<State> {
  readonly #states = new Map<unknown, State>();
  #sweeping = false;

  /** @param period Milliseconds between sweeps. None is scheduled while no key is held. */
  constructor(
    readonly create: (key: unknown) => State,
    readonly isIdle: (state: State) => boolean,
    readonly period: number,
  ) {}

  get(key: unknown): State {
    let state = this.#states.get(key);
    if (state === undefined) this.keep(key, (state = this.create(key)));
    return state;
  }

  /** Stores a state, unless its key already has one. */
  keep(key: unknown, state: State): void {
    if (this.#states.has(key)) return;
    this.#states.set(key, state);
    // A decorator without a `key` option has a single state, which needs no sweeping.
    if (key !== undefined) this.#schedule();
  }

  values(): State[] {
    return [...this.#states.values()];
  }

  #schedule(): void {
    if (this.#sweeping) return;
    this.#sweeping = true;
    // The timer holds the map weakly, so that it does not keep a dropped instance's keys alive.
    new Timer(Math.max(this.period, 100), IdleMap.#sweeper(new WeakRef(this)), true);
  }

  static #sweeper<State>(reference: WeakRef<IdleMap<State>>): () => void {
    return () => {
      const map = reference.deref();
      if (!map) return;
      map.#sweeping = false;
      for (const [key, state] of map.#states) {
        if (key === undefined) continue;
        if (map.isIdle(state)) map.#states.delete(key);
        else map.#schedule();
      }
    };
  }
}
