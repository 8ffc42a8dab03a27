import { getOrCreate } from "../base/collections.js";
import { isAsyncSequence, isObservable } from "../base/streams.js";
import { placeOf } from "../call/place.js";
import type { Member } from "../types/member.js";
import { renewable } from "../call/pending.js";
import { log, type LoggerSource } from "./loggers.js";
import { oneLine } from "./one-line.js";

const given = /* @__PURE__ */ renewable(() => new WeakMap<object, Set<string>>());

/**
 * {@link warnOnce}, through a decorator's own `logger` option.
 *
 * @param topic What is said only once for a member. Default: the whole text.
 */
export function warnOnceTo(
  logger: LoggerSource,
  self: unknown,
  member: Member,
  problem: string,
  topic?: string,
): void {
  const { origin, name } = placeOf(member);
  const warning = `@${name} on ${member.label} ${problem}`;
  const warnings = getOrCreate(given(), origin, () => new Set<string>());
  if (warnings.has(topic ?? warning)) return;
  warnings.add(topic ?? warning);
  log(logger, self, "warn", () => ({ message: oneLine(warning) }));
}

/**
 * Warns through the configured logger that a decorator cannot do its job. Each text is logged once
 * for each member, so keep a call's values out of it. This never throws.
 *
 * @param problem Goes on from "@decorator on Class.method".
 * @example
 * import { warnOnce } from "wrapkit/authoring";
 *
 * const complain = (member: Member) => warnOnce(member, "cannot sort a stream. Return an array.");
 */
export function warnOnce(member: Member, problem: string): void {
  warnOnceTo(undefined, undefined, member, problem);
}

/** An Observable does its work when it is subscribed to, so a decorator sees only success at once. */
export function warnIfObservable(member: Member, result: unknown): void {
  if (!isObservable(result)) return;
  warnOnce(
    member,
    "cannot act on an Observable, and passes it on untouched. Return firstValueFrom(observable) from an async method.",
  );
}

/** {@link warnIfObservable}, for a decorator that would also protect the result's items if the method were `async *`. */
export function warnIfLazy(member: Member, result: unknown): void {
  if (!isAsyncSequence(result)) return warnIfObservable(member, result);
  const problem =
    "does not protect the items of the async iterable that it returns. Make the method async *, with yield*.";
  warnOnceTo(undefined, undefined, member, problem, problem);
}
