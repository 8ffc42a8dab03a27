import type { Readable } from "node:stream";
import { isNodeStream, isWebStream } from "../../core/base/streams.js";
import {
  isFunction,
  isGenerator,
  isObject,
  noop,
  propertyAt,
  propertyOf,
  tagOf,
} from "../../core/base/values.js";

/** Any kind of stream that a handler can return. */
export interface ChunkSource {
  next(): Promise<{ done?: boolean | undefined; value?: unknown }>;
  close(): unknown;
  /** Rejects if a read would fail at once. This never waits for a stream's first chunk, which may not come. */
  probe?(): Promise<unknown> | undefined;
}

/**
 * Node's `Readable`, found from any of Node's streams. An import would keep `wrapkit/http` from
 * being bundled for a host that has no `node:` module.
 */
export function readableClass(stream: object): typeof Readable {
  for (let link: object | null = stream; link; link = Reflect.getPrototypeOf(link)) {
    const found = propertyAt(link, "constructor", "Readable");
    if (found) return found as typeof Readable;
  }
  throw new TypeError("A returned stream must be async iterable, or extend Node's Stream");
}

/** Recognises a generator by its methods, since a compiler may have rewritten it. A cursor or a paginator has no `throw`. */
function isAsyncGenerator(value: unknown): value is AsyncGenerator<unknown> {
  return (
    isObject(value) &&
    Symbol.asyncIterator in value &&
    [value.next, value.return, value.throw].every(isFunction)
  );
}

export function isBlob(value: unknown): value is Blob {
  return isObject(value) && (tagOf(value) === "Blob" || tagOf(value) === "File");
}

export function isChunked(value: unknown): boolean {
  return isWebStream(value) || isNodeStream(value) || isGenerator(value) || isAsyncGenerator(value);
}

function nodeSource(given: object): ChunkSource {
  // A stream of the old kind, such as form-data's, cannot be iterated.
  const stream =
    Symbol.asyncIterator in given
      ? (given as Readable)
      : new (readableClass(given))().wrap(given as Readable);
  const chunks = stream.on("error", noop)[Symbol.asyncIterator]();
  const isOpeningFile = (): boolean =>
    propertyOf(stream, "pending") === true && "path" in stream && !stream.destroyed;
  return {
    next: () => chunks.next(),
    close: () => stream.destroy(),
    probe: () =>
      isOpeningFile()
        ? new Promise((resolve, reject) =>
            stream.once("ready", resolve).once("error", reject).once("close", resolve),
          )
        : undefined,
  };
}

export function sourceOf(stream: object): ChunkSource {
  if (isNodeStream(stream)) return nodeSource(stream);
  if (isWebStream(stream)) {
    const reader = stream.getReader();
    // Cancelling a failed stream rejects with its error, which the read has already reported.
    return { next: () => reader.read(), close: () => reader.cancel().catch(noop) };
  }
  const iterator = stream as AsyncIterator<unknown>;
  const next = async (): Promise<IteratorResult<unknown>> => iterator.next();
  // A generator's decorators run on its first `next()`, so only that step shows whether they refuse the call.
  return { next, close: () => iterator.return?.(), probe: next };
}

export function bytesOf(value: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(value))
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return isObject(value) && tagOf(value) === "ArrayBuffer"
    ? new Uint8Array(value as object as ArrayBuffer)
    : undefined;
}
