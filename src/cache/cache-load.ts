import { deferred } from "../core/base/deferred.js";
import { promiseOf } from "../core/base/outcome.js";
import { Timer } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import { noop } from "../core/base/values.js";
import type { Call } from "../core/call/call.js";
import { SharedRun } from "../core/call/shared-run.js";

export interface Loaded {
  readonly value: unknown;
  /** The value as it is stored, unless it cannot be. */
  readonly entry: string | undefined;
}

/** One run of a cached method, which other callers in this process can wait for. */
export class CacheLoad {
  readonly outcome: Promise<Loaded>;
  readonly #run: SharedRun;
  /** Resolves when the load no longer deserves waiting for. */
  readonly #lapsed = deferred<undefined>();
  #abandoned = false;

  /**
   * @param lockTtl How long others wait for it.
   * @param finish Stores the value, and gives its entry.
   * @param giveUp Hears that the load failed, or that all its callers aborted.
   */
  constructor(
    fn: Method,
    readonly leader: Call,
    lockTtl: number,
    finish: (value: unknown) => Promise<string | undefined>,
    giveUp: () => void,
  ) {
    const timer = new Timer(lockTtl, () => this.#lapsed.resolve(undefined));
    this.#run = new SharedRun(() => {
      this.#abandoned = true;
      timer.cancel();
      giveUp();
    });
    this.outcome = promiseOf(() => this.#run.start(fn, leader)).then(
      async (value) => {
        timer.cancel();
        return { value, entry: this.#abandoned ? undefined : await finish(value) };
      },
      (error: unknown) => {
        timer.cancel();
        if (!this.#abandoned) giveUp();
        throw error;
      },
    );
    // Each caller has a promise of its own to report a failure.
    this.outcome.then(undefined, noop);
  }

  /** Gives `undefined` to a caller who should stop waiting and ask the store again. */
  async join(call: Call): Promise<Loaded | undefined> {
    if (this.#abandoned) return undefined;
    const awaited =
      call === this.leader ? this.outcome : Promise.race([this.outcome, this.#lapsed.promise]);
    return this.#run.join(awaited, call);
  }
}
