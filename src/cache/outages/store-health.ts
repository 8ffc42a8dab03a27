import { promiseOf, settled } from "../../core/base/outcome.js";
import { Moment } from "../../core/base/time.js";
import { propertyOf } from "../../core/base/values.js";
import type { LogLevel } from "../../core/log/log-target.js";
import { OutageLog } from "../../stores/outage-log.js";
import { StoreTimeout, withStoreTimeout } from "../../stores/store-timeout.js";
import { NotSent, UnsupportedClient } from "../../stores/unsupported-clients.js";

/** Logs a line through the logger of the call that noticed something. */
export type Say = (level: LogLevel, message: string) => void;

/** Whether a store answered with an error of its own, as Redis does with `NOPERM …` or `OOM …`. */
export function isRefusal(error: unknown): boolean {
  const message = String(propertyOf(error, "message"));
  return (
    /^[A-Z]{3,} /.test(message) && !/^(LOADING|CLUSTERDOWN|MASTERDOWN|TRYAGAIN|BUSY) /.test(message)
  );
}

/** How often a silent store is asked whether it is back, in milliseconds. */
const PROBE_EVERY = 2000;

/** What this process knows of whether a store works. */
export class StoreHealth {
  /** When the store was last sent a request. It is set after a timeout, until the store answers again. */
  #silentSince: Moment | undefined;
  readonly #outage = new OutageLog();
  readonly #loggedRefusals = new Set<string>();
  #hasWarnedOfClient = false;

  /** True from a timeout until the store answers. Calls skip the store meanwhile, so that they do not each wait for the timeout. */
  get isSilent(): boolean {
    return this.#silentSince !== undefined;
  }

  /**
   * Makes a request, unless the store is silent.
   *
   * @param onFailure Hears that the request was made and failed. After a timeout, `answer` may yet settle.
   */
  ask<T>(
    timeout: number,
    request: () => Promise<T>,
    onFailure?: (error: unknown, answer: Promise<T>) => void,
  ): Promise<T> {
    if (this.isSilent)
      return Promise.reject(new NotSent("The store is not answering, and is left alone for now"));
    const answer = promiseOf(request) as Promise<T>;
    return withStoreTimeout(timeout, () => answer).then(
      (value) => {
        this.#silentSince = undefined;
        return value;
      },
      (error: unknown) => {
        if (error instanceof StoreTimeout) {
          this.#silentSince = new Moment();
          void this.#endSilenceAfter(answer);
        }
        onFailure?.(error, answer);
        throw error;
      },
    );
  }

  /** Any answer to the request shows that the store is back, even a late one or an error. */
  async #endSilenceAfter(answer: Promise<unknown>): Promise<void> {
    await settled(answer);
    this.#silentSince = undefined;
  }

  /** Sends a request to see whether a silent store is back, unless one was sent lately. */
  probe(request: () => Promise<unknown>): void {
    if (!this.#silentSince || this.#silentSince.elapsed() < PROBE_EVERY) return;
    this.#silentSince = new Moment();
    void this.#endSilenceAfter(promiseOf(request));
  }

  /** Logs the start of an outage, and an unsupported client or each kind of refusal the first time. */
  failed(error: unknown, say: Say): void {
    if (error instanceof UnsupportedClient) {
      if (!this.#hasWarnedOfClient) say("warn", `runs without its cache: ${error.message}`);
      this.#hasWarnedOfClient = true;
    } else if (isRefusal(error)) {
      const [kind = ""] = (error as Error).message.split(" ");
      if (!this.#loggedRefusals.has(kind))
        say("error", `runs without its cache, whose store refuses to work: ${String(error)}`);
      this.#loggedRefusals.add(kind);
    } else if (this.#outage.failed()) {
      say("warn", `runs without its cache until the store is back: ${String(error)}`);
    }
  }

  /** Logs the end of an outage. */
  worked(say: Say): void {
    if (this.#outage.worked()) say("info", "uses its cache again: the store is back");
  }
}
