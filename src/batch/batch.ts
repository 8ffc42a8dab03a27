import { settled, unwrapOutcome } from "../core/base/outcome.js";
import type { Method } from "../core/base/types.js";
import { isObject, show, tagOf } from "../core/base/values.js";
import { Call } from "../core/call/call.js";
import { context } from "../core/call/context.js";
import { SharedRun } from "../core/call/shared-run.js";
import { warnOnce } from "../core/log/warnings.js";
import { endOfTurn } from "./end-of-turn.js";

export type Found = ReadonlyMap<unknown, unknown>;

/** Some keys that one run of the method will load, for all who asked for any of them. */
export class Batch {
  readonly keys: unknown[] = [];
  readonly outcome: Promise<Found>;
  readonly #run: SharedRun;

  /**
   * Is made by its first caller, and so runs in that caller's `AsyncLocalStorage` context.
   *
   * @param batchOf The batch of each key that was asked for in this turn.
   * @param close Stops further calls from joining.
   */
  constructor(
    fn: Method,
    readonly first: Call,
    readonly batchOf: ReadonlyMap<unknown, Batch>,
    close: () => void,
  ) {
    this.#run = new SharedRun(close);
    const running = endOfTurn().then(() => {
      close();
      return this.#run.isAborted ? Promise.reject(first.reason) : this.#start(fn);
    });
    this.outcome = first.pending.count(running.then((found) => this.#check(found)));
  }

  /** Adds a caller, and gives its promise of the outcome. */
  join(call: Call): Promise<Found> {
    if (call !== this.first) this.#run.announce(call);
    return this.#run.join(this.outcome, call, false);
  }

  #start(fn: Method): unknown {
    const { member, self, args, frame, pending } = this.first;
    const call = new Call(member, self, [this.keys, ...args.slice(1)], frame, pending);
    // A call made inside the run has all the batch's callers above it, so none is left with an unhandled rejection.
    const cancel = (): never => {
      throw new Call(member, self, [], context.active).cancelled();
    };
    return this.#run.start(pending.isCancelled ? cancel : fn, call);
  }

  #check(found: unknown): Found {
    const { member } = this.first;
    if (!isObject(found) || tagOf(found) !== "Map")
      throw new TypeError(`@batched: ${member.label} must give a Map, got ${show(found)}`);
    const map = found as object as Found;
    for (const key of map.keys()) {
      if (this.batchOf.has(key)) continue;
      warnOnce(
        member,
        "returned a key that nobody asked for, so a caller may miss its row. Return each key as it was given: a driver may give a number as a string.",
      );
      break;
    }
    return map;
  }
}

/** The calls of one turn that may share batches. */
export class Gathering {
  readonly #batchOf = new Map<unknown, Batch>();
  #filling: Batch | undefined;

  constructor(
    readonly fn: Method,
    readonly close: () => void,
  ) {}

  /** Asks for some keys, and gives those of them that are found. */
  load(keys: readonly unknown[], call: Call, max: number): Promise<Found> {
    // Most calls ask for one key. Among thousands of callers, the lists for several cost a third of the time.
    if (keys.length === 1 && !call.abortable)
      return this.#batchFor(keys[0], call, max).join(call).then(pickOne.bind(undefined, keys[0]));
    return this.#loadAll(keys, call, max);
  }

  #loadAll(keys: readonly unknown[], call: Call, max: number): Promise<Found> {
    const batches = keys.map((key) => this.#batchFor(key, call, max));
    const joined = collect(keys, batches, (batch) => batch.join(call));
    if (!call.abortable) return joined;
    return joined.catch((error: unknown) => {
      // The decorators above hear of this call's own result, if its batches go on and succeed.
      if (call.aborted)
        call.leaveRunning(
          collect(keys, batches, ({ outcome }) => outcome),
          true,
        );
      throw error;
    });
  }

  #batchFor(key: unknown, call: Call, max: number): Batch {
    const known = this.#batchOf.get(key);
    if (known) return known;
    if (!this.#filling || this.#filling.keys.length >= max)
      this.#filling = new Batch(this.fn, call, this.#batchOf, this.close);
    this.#filling.keys.push(key);
    this.#batchOf.set(key, this.#filling);
    return this.#filling;
  }
}

/** The found ones of some keys. `batches` has the batch of each key in turn. */
function collect(
  keys: readonly unknown[],
  batches: readonly Batch[],
  ask: (batch: Batch) => Promise<Found>,
): Promise<Found> {
  const first = batches[0]!;
  if (batches.every((batch) => batch === first))
    return ask(first).then((found) => pick(keys, () => found));

  const distinct = [...new Set(batches)];
  // A call ends only once all its batches have, so that a retry knows whether any has committed.
  return Promise.all(distinct.map((batch) => settled(ask(batch)))).then((outcomes) => {
    const foundBy = new Map(
      distinct.map((batch, index) => [batch, unwrapOutcome(outcomes[index]!) as Found]),
    );
    return pick(keys, (index) => foundBy.get(batches[index]!)!);
  });
}

function pickOne(key: unknown, found: Found): Found {
  return pick([key], () => found);
}

function pick(keys: readonly unknown[], foundAt: (index: number) => Found): Found {
  const own = new Map<unknown, unknown>();
  for (let index = 0; index < keys.length; index++) {
    const key = keys[index];
    const value = foundAt(index).get(key);
    if (value !== undefined || foundAt(index).has(key)) own.set(key, value);
  }
  return own;
}
