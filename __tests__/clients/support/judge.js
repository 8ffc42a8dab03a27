import assert from "node:assert/strict";
import { circuitBreaker, retry } from "./wrapkit.js";

/** Whose fault the failure of `send` is, by whether it opens a circuit. */
export async function faultOf(send, ...args) {
  const guarded = circuitBreaker({ failures: 1 })(async (...given) => send(...given));
  await assert.rejects(guarded(...args));
  return circuitBreaker.of(guarded).state === "open" ? "service" : "caller";
}

/** The milliseconds that `@retry` plans to wait after `send`, or `undefined` if it does not retry. */
export async function plannedWait(send, options) {
  const stop = new AbortController();
  let planned;
  const onRetry = ({ delay }) => {
    planned = delay;
    stop.abort();
  };
  const retried = retry({ delay: 0, maxDelay: "1h", onRetry, ...options })(async () => send());
  await assert.rejects(retried(stop.signal));
  return planned;
}
