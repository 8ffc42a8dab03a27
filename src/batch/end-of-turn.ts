import { isFunction, propertyAt } from "../core/base/values.js";

type Schedule = (callback: () => void) => void;

/** Browsers have no `nextTick`, and fake timers leave a message channel alone. */
function byMessage(callback: () => void): void {
  if (typeof MessageChannel !== "function") return void setTimeout(callback);
  const { port1, port2 } = new MessageChannel();
  (port1 as unknown as { onmessage: () => void }).onmessage = (): void => {
    port1.close();
    callback();
  };
  port2.postMessage(undefined);
}

/** Node's `nextTick` is saved at load, before fake timers replace it. One that is fake already has a `clock`. */
const schedule: Schedule = /* @__PURE__ */ (() => {
  const nextTick = propertyAt(globalThis, "process", "nextTick");
  return isFunction(nextTick) && !("clock" in nextTick) ? nextTick : byMessage;
})();

let ending: Promise<void> | undefined;

/**
 * Resolves once every promise reaction of this turn of the event loop has run, however long their
 * chains are. A `nextTick` that is asked for inside a reaction comes after all of them.
 */
export function endOfTurn(): Promise<void> {
  return (ending ??= new Promise((resolve) => {
    const end = (): void => {
      ending = undefined;
      resolve();
    };
    void Promise.resolve().then(() => schedule(end));
  }));
}
