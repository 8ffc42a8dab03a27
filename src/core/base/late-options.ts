// Rules for options that are functions, whose answers can be checked only during a call.
import { lateRule, readOption } from "./options.js";
import { isPromise, isThenable } from "./outcome.js";
import { callback, type Rule } from "./rules.js";
import type { Method } from "./types.js";
import { isFunction, isPlainObject, noop } from "./values.js";

/** A callback returned a promise where its answer was needed at once. */
export class PromiseAnswer extends TypeError {}

/** A promise of any library. An instance that is only thenable, such as a Fastify app, may be a key. */
function isAnyPromise(value: unknown): boolean {
  return isThenable(value) && ("catch" in value || isPlainObject(value));
}

/** Passes a callback's answer on, unless it is a promise, which would always count as true or as new. */
export function syncAnswer(owner: string, name: string, answer: unknown): unknown {
  const promise: unknown = Array.isArray(answer) ? answer.find(isAnyPromise) : answer;
  if (!isAnyPromise(promise)) return answer;
  if (isPromise(promise)) promise.catch(noop);
  throw new PromiseAnswer(`${owner}: ${name} returned a promise, but has to answer at once`);
}

export const syncCallback: Rule<Method> = /* @__PURE__ */ lateRule((value, owner, name) => {
  const fn = callback(value);
  return function (...args) {
    return syncAnswer(owner, name, Reflect.apply(fn, this, args));
  };
});

/** Gives an option's value for the `this` of a call. */
export type Asker<T> = ((self: unknown) => T) & {
  /** Whether the option was given as a function, so that its value may change. */
  readonly varies: boolean;
};

export function fromInstance<T>(rule: Rule<T>): Rule<Asker<T>> {
  return lateRule((value, owner, name) => {
    if (isFunction(value)) {
      const ask = (self: unknown): T =>
        readOption(owner, name, rule, syncAnswer(owner, name, value.call(self, self)));
      return Object.assign(ask, { varies: true });
    }
    const literal = rule(value);
    return Object.assign(() => literal, { varies: false });
  });
}

type Answers<Options> = {
  readonly [Name in keyof Options]: NonNullable<Options[Name]> extends Asker<infer T>
    ? T | Extract<Options[Name], undefined>
    : Options[Name];
};

/**
 * Asks for all the `fromInstance` options of a decorator at once, and passes the options with their
 * values through `make`. Where all are literals that happens once, so they cost a call nothing.
 */
export function askAll<Options extends object, Made>(
  options: Options,
  make: (answers: Answers<Options>) => Made,
): Asker<Made> {
  const askers = Object.entries(options).filter(
    (entry): entry is [string, Asker<unknown>] => isFunction(entry[1]) && "varies" in entry[1],
  );
  const ask = (self: unknown): Made => {
    const answers: Record<string, unknown> = { ...(options as object) };
    for (const [name, asker] of askers) answers[name] = asker(self);
    return make(answers as Answers<Options>);
  };
  if (askers.some(([, { varies }]) => varies)) return Object.assign(ask, { varies: true });
  const made = ask(undefined);
  return Object.assign(() => made, { varies: false });
}
