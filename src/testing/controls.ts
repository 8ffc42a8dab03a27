import type { AnyFunction } from "../core/base/types.js";
import { definitions, switchesOf, type Switches } from "../core/define/traits.js";
import { startAfresh } from "../core/call/pending.js";

/**
 * Makes every decorator in the process as new: circuits, limits, remembered results, figures,
 * singletons, memory stores and local copies. Calls that wait, or would go on to another attempt,
 * reject with `CancelledError`, which is no unhandled rejection. Redis is not touched.
 *
 * @example
 * import { afterEach } from "node:test";
 * import { resetAll } from "wrapkit/testing";
 *
 * afterEach(resetAll);
 */
export function resetAll(): void {
  startAfresh();
}

/** Makes a change, and returns the function that undoes it. Calling that again does nothing. */
export function undoable(change: (step: number) => void): () => void {
  let isDone = true;
  change(1);
  return () => {
    if (isDone) change(-1);
    isDone = false;
  };
}

export function switchesFor(decorator: unknown, index = 0): Switches {
  const definition = definitions.get(decorator as object);
  if (!definition) {
    throw new TypeError(
      `bypass: argument ${index + 1} must be a decorator that wraps calls, without its options, as in bypass(retry)`,
    );
  }
  const { name, traits } = definition;
  if (traits.alwaysOn || traits.role === "guard") {
    throw new TypeError(
      `bypass: @${name} cannot be switched off, or a test would pass without its checks`,
    );
  }
  return switchesOf(traits);
}

/**
 * Lets calls pass straight through some decorators, your own too, until the function that it
 * returns is called. `@authorize` and `@validate` cannot be bypassed.
 *
 * @example
 * import { bypass } from "wrapkit/testing";
 *
 * const restore = bypass(retry, memoize);
 * restore();
 */
export function bypass(...decorators: AnyFunction[]): () => void {
  const switches = decorators.map(switchesFor);
  return undoable((step) => switches.forEach((each) => (each.bypasses += step)));
}
