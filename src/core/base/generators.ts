import type { Method } from "./types.js";

export type StepName = "next" | "return" | "throw";

export type Step = IteratorResult<unknown, unknown>;

/** Gives an object its own `next`, `return` and `throw`, which no listing of its keys shows. */
export function withSteps<Target extends object>(
  target: Target,
  stepFor: (name: StepName) => Method,
): Target {
  for (const name of ["next", "return", "throw"] as const)
    Reflect.defineProperty(target, name, {
      configurable: true,
      writable: true,
      value: stepFor(name),
    });
  return target;
}

/** A generator of the items of an iterable. Its first step waits for the iterable, or fails as its promise does. */
export async function* itemsOf(iterable: unknown = []): AsyncGenerator<unknown, unknown> {
  return yield* (await iterable) as AsyncIterable<unknown>;
}

/** Lets a promise of an async iterable be used as the generator of its items. */
export function madeIterable<Promised extends Promise<unknown>>(promise: Promised): Promised {
  const items = itemsOf(promise);
  Reflect.defineProperty(promise, Symbol.asyncIterator, { configurable: true, value: () => items });
  return withSteps(promise, (name) => items[name].bind(items));
}

/** The promises that were made iterable before their method had ever run, in case it gives an iterable. */
export const iterableInCase = /* @__PURE__ */ new WeakSet<object>();
