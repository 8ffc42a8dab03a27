import { readOption } from "../core/base/options.js";
import { notify } from "../core/base/outcome.js";
import { callback } from "../core/base/rules.js";
import type { Method } from "../core/base/types.js";

/**
 * The state of a circuit breaker.
 *
 * @example
 * const isDown = (state: CircuitState) => state === "open";
 */
export type CircuitState = "closed" | "open" | "half-open";

/**
 * Something that a decorator did, with the label of its member. Times are in milliseconds.
 *
 * @example
 * const isTrouble = (event: WrapkitEvent) => event.type === "retry" && event.attempt > 1;
 */
export type WrapkitEvent = { readonly label: string } & (
  | {
      readonly type: "retry";
      readonly attempt: number;
      readonly delay: number;
      readonly error: unknown;
    }
  | { readonly type: "timeout"; readonly duration: number }
  | { readonly type: "cache-hit" }
  | { readonly type: "cache-miss" }
  | { readonly type: "cache-error"; readonly error: unknown }
  | {
      readonly type: "breaker-change";
      readonly state: CircuitState;
      readonly previous: CircuitState;
    }
  | { readonly type: "refusal"; readonly code: string; readonly error: Error }
);

/** The array is replaced and never changed, so that a listener may unsubscribe during an event. */
let subscriptions: readonly { readonly listener: Method }[] = [];

/** Whether anyone has subscribed. Callers ask first, so that no event is built in vain. */
export function isListening(): boolean {
  return subscriptions.length > 0;
}

export function emit(event: WrapkitEvent): void {
  for (const { listener } of subscriptions) notify(listener, undefined, event);
}

/** Reports that a call was refused, and returns the error to throw. */
export function refusal<E extends Error & { code: string; member: string }>(error: E): E {
  if (isListening()) emit({ type: "refusal", label: error.member, code: error.code, error });
  return error;
}

/**
 * Hears every decorator's events, and returns the function that stops listening.
 *
 * @example
 * const stop = subscribe((event) => {
 *   if (event.type === "retry") console.warn(event.label, "failed attempt", event.attempt);
 * });
 */
export function subscribe(listener: (event: WrapkitEvent) => void): () => void {
  const subscription = { listener: readOption("subscribe", "listener", callback, listener) };
  subscriptions = [...subscriptions, subscription];
  return () => {
    subscriptions = subscriptions.filter((other) => other !== subscription);
  };
}

/**
 * Hear of every `@timed` call, with its milliseconds. That is no event, because subscribers would
 * get one for every call.
 */
export const timingListeners = new Set<
  (label: string, duration: number, failed: boolean) => void
>();
