import { WeakList } from "./collections.js";

/** The switches that `wrapkit/testing` sets. Outside tests none of them ever changes. */
export const testMode = {
  /** Whether `wrapkit/testing` has been imported. */
  loaded: false,
  /** How often `resetAll` has run. State that was made before the latest reset is not used again. */
  resets: 0,
  /** How many `skipBackoff` calls have not been undone. */
  backoffSkips: 0,
};

/** What `resetAll` has to act on at once: queues, held calls, backoffs and stores. */
export const resettables = /* @__PURE__ */ new WeakList<{ onResetAll(): void }>();

/** Returns a function that gives the same value each time, and a new one after each `resetAll`. */
export function untilReset<Value>(create: () => Value): () => Value {
  let value: Value;
  let resets = -1;
  return () => {
    if (resets !== testMode.resets) {
      value = create();
      resets = testMode.resets;
    }
    return value;
  };
}
