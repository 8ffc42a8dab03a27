import { Timer } from "../core/base/time.js";

/** The state of one key, such as a rate window, which can be forgotten once it is idle. */
export interface Idling {
  /** Whether forgetting the state would change nothing. */
  readonly idle: boolean;
  /** About how many milliseconds the state takes to become idle. */
  readonly lifetime: number;
}

/** State by key, which a single housekeeping timer frees once it is idle. */
export class IdleMap<State extends Idling> {
  readonly #states = new Map<unknown, State>();
  #sweeping = false;

  /** The state of a key, if it is held. */
  get(key: unknown): State | undefined {
    return this.#states.get(key);
  }

  /** Stores a state, unless its key already has one. */
  keep(key: unknown, state: State): State {
    if (this.#states.has(key)) return state;
    this.#states.set(key, state);
    // A decorator without a `key` option has a single state, which needs no sweeping.
    if (key !== undefined) this.#schedule(state);
    return state;
  }

  values(): State[] {
    return [...this.#states.values()];
  }

  #schedule({ lifetime }: State): void {
    if (this.#sweeping) return;
    this.#sweeping = true;
    // The timer holds the map weakly, so that it does not keep a dropped instance's keys alive.
    new Timer(Math.max(lifetime, 100), IdleMap.#sweeper(new WeakRef(this)), true);
  }

  static #sweeper<State extends Idling>(reference: WeakRef<IdleMap<State>>): () => void {
    return () => {
      const map = reference.deref();
      if (!map) return;
      map.#sweeping = false;
      for (const [key, state] of map.#states) {
        if (key === undefined) continue;
        if (state.idle) map.#states.delete(key);
        else map.#schedule(state);
      }
    };
  }
}
