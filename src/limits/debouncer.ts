import { now } from "../core/base/time.js";
import type { Method } from "../core/base/types.js";
import type { Call } from "../core/call/call.js";
import { HeldCall } from "./held-call.js";
import type { Pacer } from "./pacer.js";

/** Holds each key's calls until none has come for `wait`, or the first has waited `maxWait`. */
export class Debouncer implements Pacer {
  readonly held = new Map<unknown, HeldCall>();

  constructor(
    readonly wait: number,
    readonly maxWait: number,
  ) {}

  pace(key: unknown, fn: Method, call: Call): unknown {
    let held = this.held.get(key);
    if (!held) this.held.set(key, (held = new HeldCall(fn, () => this.held.delete(key))));
    return held.add(call, this.wait, held.since + this.maxWait - now());
  }
}
