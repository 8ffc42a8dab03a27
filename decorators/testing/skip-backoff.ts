import type { PerCall } from "../../src/core/base/options.js";
import { switchesFor, undoable } from "../../src/testing/controls.js";
import { retry } from "../resilience/retry.js";

/** Endless attempts that never wait give way to the event loop this often, or they would starve it. */
const SKIPS_WITHOUT_YIELDING = 100;

const skipsByCall = new WeakMap<object, number>();
/** How many `skipBackoff` calls have not been undone. */
let users = 0;

function skipSleep(call: { readonly self: unknown }, options: object): Promise<void> {
  const skips = (skipsByCall.get(call) ?? 0) + 1;
  skipsByCall.set(call, skips);
  const { attempts } = options as { attempts?: PerCall<number> };
  return skips % SKIPS_WITHOUT_YIELDING === 0 && attempts?.(call.self) === Infinity
    ? new Promise((resolve) => setTimeout(resolve))
    : Promise.resolve();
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
  return undoable((step) => {
    users += step;
    switchesFor(retry).sleep = users > 0 ? skipSleep : undefined;
  });
}
