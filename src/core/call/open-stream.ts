import { itemsOf, type Step, type StepName } from "../base/generators.js";
import { deferred, type Deferred, type Outcome } from "../base/outcome.js";
import { isFunction, isGenerator, propertyOf, show } from "../base/values.js";
import { withAmbient } from "../work/ambient.js";
import type { WaitingCall } from "./waiting-call.js";

/** Hears how a stream ended. `wasClosed` means that its consumer ended it, by `return()` or `throw()`. */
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
  #generator: AsyncGenerator<unknown, unknown>;
  /** The answer that the next `next()` gets: the first item, or the reason of an abort. */
  #held: Outcome | undefined;
  #requests: Request[] = [];
  #end: Parameters<OnStreamEnd> | undefined;
  readonly #listeners: OnStreamEnd[] = [];
  readonly #call: WaitingCall;

  constructor(iterable: unknown, call: WaitingCall) {
    if (!isFunction(propertyOf(iterable, Symbol.asyncIterator))) {
      throw new TypeError(`${call.member.label} needs an async iterable, got ${show(iterable)}`);
    }
    this.#generator = (isGenerator(iterable) ? iterable : itemsOf(iterable)) as AsyncGenerator;
    this.#call = call;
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
    const generator = this.#generator;
    const requests = this.#requests;
    this.#generator = itemsOf();
    this.#requests = [];
    this.#held = { failed: true, value: reason };
    this.onWait?.(false);
    this.#call.leaveRunning(generator.return(undefined), false, !this.hasYielded);
    this.#finish(true, reason, false);
    for (const { name, value, answer } of requests) answer.resolve(this.#step(name, value));
  }

  #step(name: StepName, value: unknown): Promise<Step> {
    const held = this.#held;
    this.#held = undefined;
    if (held && name === "next")
      return held.failed ? Promise.reject(held.value) : Promise.resolve(held.value as Step);

    const request: Request = { name, value, answer: deferred() };
    if (this.#requests.push(request) === 1) this.onWait?.(true);
    const { cancellation, caller } = this.#call;
    const generator = this.#generator;
    (withAmbient(cancellation, caller, generator[name], generator, [value]) as Promise<Step>).then(
      (step) => this.#answer(request, false, step),
      (error: unknown) => this.#answer(request, true, error),
    );
    return request.answer.promise;
  }

  #answer(request: Request, failed: boolean, outcome: unknown): void {
    // A generator answers in order, so any other request is one that an abort has answered.
    if (this.#requests[0] !== request) return;
    this.#requests.shift();
    this.onWait?.(this.#requests.length > 0);
    const { name, value, answer } = request;
    const step = outcome as Step;
    if (failed) {
      this.#finish(true, outcome, name === "throw" && outcome === value);
      return answer.reject(outcome);
    }
    if (!step.done) this.hasYielded = true;
    else
      this.#finish(
        false,
        step.value,
        name !== "next" || (!this.hasYielded && this.#call.isClosing),
      );
    answer.resolve(step);
  }

  #finish(...end: Parameters<OnStreamEnd>): void {
    if (this.#end) return;
    this.#end = end;
    for (const listener of this.#listeners.splice(0)) listener(...end);
  }
}
