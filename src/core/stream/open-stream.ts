import { hasCode } from "../base/errors.js";
import { itemsOf, type Step, type StepName } from "../base/generators.js";
import { deferred, type Deferred, type Outcome } from "../base/outcome.js";
import { discard } from "../base/streams.js";
import { isFunction, isGenerator, propertyOf, show } from "../base/values.js";
import { carriedRun, carry, runIn } from "../call/context.js";
import type { Frame } from "../call/frame.js";
import type { WaitingCall } from "../call/waiting-call.js";

/** Hears how a stream ended. `wasClosed` means that its consumer ended it: by `return()`, by `throw()`, or by an abort between items. */
export type OnStreamEnd = (failed: boolean, outcome: unknown, wasClosed: boolean) => void;

/** A step that has been asked for and not answered. */
interface Request {
  readonly name: StepName;
  readonly value: unknown;
  readonly answer: Deferred<Step>;
}

/** The generator of one call, from its first step on. It tells when it ends, and an abort of the call closes it. */
export class OpenStream {
  hasYielded = false;
  /** Hears that a wait for the generator begins, or that none is left. */
  onWait: ((isWaiting: boolean) => void) | undefined;
  /** It is dropped on an abort. */
  #generator: AsyncGenerator<unknown, unknown> | undefined;
  /** The answer that the next `next()` gets: the first item, or the reason of an abort. */
  #held: Outcome | undefined;
  /** A generator answers in order, so each answer is that of the first request. */
  readonly #requests: Request[] = [];
  readonly #onStep = this.#answer.bind(this, false);
  readonly #onError = this.#answer.bind(this, true);
  #end: Parameters<OnStreamEnd> | undefined;
  readonly #listeners: OnStreamEnd[] = [];
  readonly #call: WaitingCall;
  /** The run in which the stream was opened. Its later steps belong to that too. */
  readonly #run = carriedRun();
  readonly #aborted = deferred<void>();
  /** The closing of the generator after an abort. As a reaction, it runs in the consumer's context and not in the aborter's. */
  readonly #closed: Promise<unknown>;

  constructor(iterable: unknown, call: WaitingCall) {
    if (!isFunction(propertyOf(iterable, Symbol.asyncIterator))) {
      throw new TypeError(`${call.member.label} needs an async iterable, got ${show(iterable)}`);
    }
    const generator = (isGenerator(iterable) ? iterable : itemsOf(iterable)) as AsyncGenerator;
    this.#generator = generator;
    this.#call = call;
    this.#closed = this.#aborted.promise.then(() => {
      // A Node stream's iterator would close it only once it had been started, and had given a chunk.
      discard(iterable);
      return generator.return(undefined);
    });
    if (call.aborted) this.abort(call.reason);
    else if (call.abortable) this.onEnd(call.onAbort(() => this.abort(call.reason)));
  }

  /** Resolves once the first item is there, and keeps that item for the consumer. */
  async start(): Promise<this> {
    const first = await this.next();
    this.#held ??= { failed: false, value: first };
    return this;
  }

  onEnd(listener: OnStreamEnd): void {
    if (this.#end) listener(...this.#end);
    else this.#listeners.push(listener);
  }

  next(value?: unknown): Promise<Step> {
    return this.#step("next", value);
  }

  return(value?: unknown): Promise<Step> {
    return this.#step("return", value);
  }

  throw(error?: unknown): Promise<Step> {
    return this.#step("throw", error);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  /** Closes the generator, and fails the stream at once, even if the generator is stuck. */
  abort(reason: unknown): void {
    if (this.#end) return;
    const requests = this.#requests.splice(0);
    this.#generator = undefined;
    this.#held = { failed: true, value: reason };
    this.onWait?.(false);
    this.#aborted.resolve();
    this.#call.leaveRunning(this.#closed, false, { reason, isPending: !this.hasYielded });
    // Between items the generator has done nothing wrong.
    this.#finish(true, reason, this.hasYielded && requests.length === 0);
    // A `finally` block that has timed out must not pass for one that has ended.
    if (hasCode(reason, "TIMEOUT") && requests[0]?.name === "return")
      requests.shift()!.answer.reject(reason);
    for (const { name, value, answer } of requests) answer.resolve(this.#step(name, value));
  }

  #step(name: StepName, value: unknown): Promise<Step> {
    const held = this.#held;
    this.#held = undefined;
    if (held && name === "next")
      return held.failed ? Promise.reject(held.value) : Promise.resolve(held.value as Step);

    const generator = this.#generator;
    if (!generator) return itemsOf()[name](value);

    const { frame, abortable } = this.#call;
    const run = this.#run;
    const resume = (): Promise<Step> =>
      (run?.isOpen
        ? carry(run, frame, generator[name], generator, [value])
        : runIn(frame, generator[name], generator, [value])) as Promise<Step>;
    // Only a step that an abort may have to answer needs a promise that can be settled from outside.
    if (!abortable) {
      return resume().then(
        (step) => this.#note(name, value, false, step),
        (error: unknown) => {
          // Returning a rejected promise would take longer, and let a later step overtake this error.
          throw this.#note(name, value, true, error);
        },
      );
    }
    const answer = deferred<Step>();
    if (this.#requests.push({ name, value, answer }) === 1) this.onWait?.(true);
    resume().then(this.#onStep, this.#onError);
    return answer.promise;
  }

  #answer(failed: boolean, outcome: unknown): void {
    const request = this.#requests.shift();
    if (!request) return;
    this.onWait?.(this.#requests.length > 0);
    this.#note(request.name, request.value, failed, outcome);
    if (failed) request.answer.reject(outcome);
    else request.answer.resolve(outcome as Step);
  }

  /** Notes what a step came to, and passes that on. */
  #note<T>(name: StepName, sent: unknown, failed: boolean, outcome: T): T {
    const step = outcome as Step;
    if (failed) this.#finish(true, outcome, name === "throw" && outcome === sent);
    else if (!step.done) this.hasYielded = true;
    else
      this.#finish(
        false,
        step.value,
        name !== "next" || (!this.hasYielded && this.#call.isClosing),
      );
    return outcome;
  }

  #finish(...end: Parameters<OnStreamEnd>): void {
    if (this.#end) return;
    this.#end = end;
    for (const listener of this.#listeners.splice(0)) listener(...end);
  }
}

/** Ends a run at once, or if its outcome is a stream, when that has ended. */
export function endRun(run: Frame, outcome: unknown): void {
  if (outcome instanceof OpenStream) outcome.onEnd(() => run.end());
  else run.end();
}
