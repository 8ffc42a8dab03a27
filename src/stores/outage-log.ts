import { Moment } from "../core/base/time.js";

/** A store that keeps failing and recovering, as a Cluster with one shard down does, is logged this often. */
const OUTAGES_A_MINUTE = 5;

/** Decides which failures of one store to log, so that an outage is logged once and not for each call. */
export class OutageLog {
  #outage: { readonly isLogged: boolean } | undefined;
  #logged: Moment[] = [];

  /** Notes a failure, and tells whether to log it as the start of an outage. */
  failed(): boolean {
    if (this.#outage) return false;
    this.#logged = this.#logged.filter((time) => time.elapsed() < 60_000);
    this.#outage = { isLogged: this.#logged.length < OUTAGES_A_MINUTE };
    if (this.#outage.isLogged) this.#logged.push(new Moment());
    return this.#outage.isLogged;
  }

  /** Notes an answer, and tells whether to log it as the end of an outage. */
  worked(): boolean {
    const wasLogged = this.#outage?.isLogged === true;
    this.#outage = undefined;
    return wasLogged;
  }
}
