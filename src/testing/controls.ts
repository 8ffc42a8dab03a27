import { resettables, testMode } from "../core/base/test-mode.js";
import type { AnyFunction } from "../core/base/types.js";
import { bypassOf, definitions, type Bypass } from "../core/define/traits.js";

testMode.loaded = true;

/**
 * Makes every decorator in the process as new: circuits, limits, remembered results, figures,
 * singletons, memory stores and local copies. Held and queued calls reject with `CancelledError`,
 * which is no unhandled rejection. Redis is not touched.
 *
 * @example
 * import { afterEach } from "node:test";
 * import { resetAll } from "wrapkit/testing";
 *
 * afterEach(resetAll);
 */
export function resetAll(): void {
  testMode.resets++;
  for (const resettable of resettables.items()) resettable.onResetAll();
}

/** Makes a change, and returns the function that undoes it. Calling that again does nothing. */
function undoable(change: (step: number) => void): () => void {
  let isDone = true;
  change(1);
  return () => {
    if (isDone) change(-1);
    isDone = false;
  };
}

function switchOf(decorator: unknown, index: number): Bypass {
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
  return bypassOf(traits);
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
  const switches = decorators.map(switchOf);
  return undoable((step) => switches.forEach((each) => (each.count += step)));
}

/**
 * Makes `@retry` go on without waiting, until the function that it returns is called.
 *
 * @example
 * import { skipBackoff } from "wrapkit/testing";
 *
 * const restore = skipBackoff();
 * restore();
 */
export function skipBackoff(): () => void {
  return undoable((step) => (testMode.backoffSkips += step));
}
