import { isThenable } from "./outcome.js";
import type { Method } from "./types.js";
import { isFunction, isGenerator, isObject, isPlainObject, noop, tagOf } from "./values.js";

type Loose = Record<PropertyKey, unknown>;

export function isResponse(value: unknown): value is Response {
  return isObject(value) && tagOf(value) === "Response";
}

export function isWebStream(value: unknown): value is ReadableStream {
  return isObject(value) && tagOf(value) === "ReadableStream";
}

/** Any Node stream, readable or not. It goes by shape, since the main entry cannot import Node's. */
export function isNodeStream(value: unknown): value is Loose {
  return isObject(value) && isFunction(value.pipe) && isFunction(value.on);
}

/** A Node stream of content. A socket and a winston logger are streams too, but serve many uses. */
export function isNodeContent(value: unknown): value is Loose {
  return (
    isNodeStream(value) && "readable" in value && !("remoteAddress" in value || "log" in value)
  );
}

/** Whether a value can be read only once: a `Response`, a readable stream or a generator. */
export function isOneShot(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return isResponse(value) || isWebStream(value) || isNodeContent(value) || isGenerator(value);
}

/** Whether a value is one that `for await` reads, other than a Node or web stream or a query builder. */
export function isAsyncSequence(value: unknown): boolean {
  return (
    typeof value === "object" &&
    isFunction((value as Loose | null)?.[Symbol.asyncIterator]) &&
    !(isNodeStream(value) || isWebStream(value) || isThenable(value))
  );
}

export function isObservable(value: unknown): boolean {
  // A store or a Redis client has `subscribe` too, but only RxJS has `pipe` without `on`.
  return (
    typeof value === "object" &&
    isFunction((value as Loose | null)?.subscribe) &&
    isFunction((value as Loose).pipe) &&
    !isFunction((value as Loose).on)
  );
}

/** The objects in an object's first `limit` own properties. No getter is run, and a longer array counts as data. */
export function objectsIn(holder: object, limit = 50): object[] {
  if (ArrayBuffer.isView(holder) || (Array.isArray(holder) && holder.length > limit)) return [];
  const found: object[] = [];
  for (const key of Object.keys(holder).slice(0, limit)) {
    const value: unknown = Object.getOwnPropertyDescriptor(holder, key)?.value;
    if (typeof value === "object" && value !== null) found.push(value);
  }
  return found;
}

function asStream(value: object): object | undefined {
  if (isResponse(value)) return value.body ?? undefined;
  const goesOn = isNodeStream(value)
    ? isNodeContent(value)
    : isWebStream(value) || isObservable(value) || Symbol.asyncIterator in value;
  return goesOn ? value : undefined;
}

/** The streams that a result is or holds, such as the `Body` of an S3 reply. They outlive the call. */
export function streamsIn(result: unknown): object[] {
  if (typeof result !== "object" || result === null) return [];
  const itself = asStream(result);
  if (itself) return [itself];
  // A list of rows is not searched row by row, which would slow every call that returns one.
  const isWorthSearching = (value: object): boolean =>
    !Array.isArray(result) && isPlainObject(value);
  return objectsIn(result)
    .flatMap((value) => (isWorthSearching(value) ? [value, ...objectsIn(value)] : [value]))
    .flatMap((value) => asStream(value) ?? []);
}

/** Ends a body or stream that nobody will read, which would otherwise hold its connection open. */
export function discard(value: unknown): void {
  const stream = isResponse(value) ? value.body : value;
  if (isWebStream(stream)) {
    if (!stream.locked) stream.cancel().catch(noop);
  } else if (isNodeContent(stream) && isFunction(stream.destroy)) {
    (stream.on as Method).call(stream, "error", noop);
    stream.destroy();
  }
}
