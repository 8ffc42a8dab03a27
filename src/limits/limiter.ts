import { getOrCreate } from "../core/base/collections.js";
import { RateLimitError } from "../failures/decorator-errors.js";
import { refusal } from "../events/events.js";
import { injectable } from "../core/base/rules.js";
import { isFunction, isPlainObject, propertyOf } from "../core/base/values.js";
import { valueKey } from "../keys/by-value.js";
import type { Member } from "../core/types/member.js";
import type { LogLevel } from "../core/log/log-target.js";
import { log } from "../core/log/loggers.js";
import { oneLine, toLine } from "../core/log/one-line.js";
import { Secrets } from "../redact/secrets.js";
import { renewable } from "../core/call/pending.js";
import { OutageLog } from "../stores/outage-log.js";
import { snapshot } from "../redact/snapshot.js";
import { MAX_KEY_LENGTH, withStoreTimeout } from "../stores/store-timeout.js";

/** Any limiter of rate-limiter-flexible. */
export interface Limiter {
  consume(key: string, points?: number): Promise<unknown>;
}

export const limiterOption = injectable<Limiter>("a rate-limiter-flexible limiter", (value) =>
  isFunction(value.consume),
);

/** A string or a number is the limiter's key as it is, so that `limiter.get(key)` finds it. */
export function limiterKey(owner: string, key: unknown = "*"): string {
  const isPlain =
    typeof key === "number" || (typeof key === "string" && key.length <= MAX_KEY_LENGTH);
  return isPlain ? String(key) : valueKey(owner, [key], MAX_KEY_LENGTH);
}

/** What a limiter said: the milliseconds to wait, which are 0 if it admitted the call, or why it failed. */
export type LimiterAnswer = { readonly wait: number } | { readonly failure: unknown };

/** The milliseconds that a limiter's rejection asks for, or `undefined` if it is no refusal. */
function waitIn(rejection: unknown): number | undefined {
  const wait = propertyOf(rejection, "msBeforeNext");
  if (typeof wait === "number") {
    // -1 is a limit with no duration, and the largest safe integer a blocked key. Neither resets.
    return wait === -1 || wait >= Number.MAX_SAFE_INTEGER ? Infinity : Math.max(wait, 1);
  }
  // A union rejects with the rejections of its limiters by name. One refusal among them is enough.
  const waits = isPlainObject(rejection)
    ? Object.values(rejection).flatMap((one) => waitIn(one) ?? [])
    : [];
  return waits.length > 0 ? Math.max(...waits) : undefined;
}

/** Takes points from a limiter. This never rejects. */
export function consume(
  limiter: Limiter,
  key: string,
  points: number | undefined,
  storeTimeout: number,
): Promise<LimiterAnswer> {
  const ask = (): Promise<unknown> =>
    points === undefined ? limiter.consume(key) : limiter.consume(key, points);
  return withStoreTimeout(storeTimeout, ask).then(
    () => ({ wait: 0 }),
    (rejection: unknown) => {
      const wait = waitIn(rejection);
      return wait === undefined ? { failure: rejection } : { wait };
    },
  );
}

/** The error for an answer that does not admit a call. */
export function limiterRefusal(label: string, answer: LimiterAnswer): Error {
  return refusal(
    "wait" in answer
      ? new RateLimitError(label, answer.wait)
      : new RateLimitError(label, 1000, { cause: answer.failure }),
  );
}

/** The most points that a limiter can grant at once, where it tells. Its wrappers give 0 or nothing. */
export function limitOf(limiter: Limiter): number {
  const points = propertyOf(limiter, "points");
  // A bursty limiter tells only the limit of its steady half.
  return typeof points === "number" && points > 0 && "duration" in limiter ? points : Infinity;
}

const outages = /* @__PURE__ */ renewable(() => new WeakMap<Limiter, OutageLog>());

/** Logs the start and the end of an outage of a limiter's store, and passes the answer on. */
export function noteAnswer(
  limiter: Limiter,
  answer: LimiterAnswer,
  member: Member,
  failOpen: boolean,
): LimiterAnswer {
  const outage = getOrCreate(outages(), limiter, () => new OutageLog());
  const say = (level: LogLevel, text: () => string): void =>
    log(undefined, undefined, level, () => ({
      message: oneLine(`@rateLimit on ${member.label} ${text()}`),
    }));
  if ("failure" in answer) {
    const effect = failOpen ? "admits" : "refuses";
    if (outage.failed())
      say(
        "warn",
        () =>
          `${effect} every call until its store is back: ${toLine(snapshot(() => answer.failure, new Secrets()))}`,
      );
  } else if (outage.worked()) {
    say("info", () => "limits calls again: its store is back");
  }
  return answer;
}
