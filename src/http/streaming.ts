import { once } from "node:events";
import { Readable } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { isWebStream } from "../core/base/streams.js";
import { noop, propertyOf, show } from "../core/base/values.js";
import { hasLeft, onLeave, type Content, type Exchange } from "./exchange.js";
import { logFailure } from "./failures.js";

function toReadable(stream: object): Readable {
  if (isWebStream(stream)) return Readable.fromWeb(stream);
  // A stream of the old kind, such as form-data's, cannot be iterated.
  return Symbol.asyncIterator in stream
    ? (stream as Readable)
    : new Readable().wrap(stream as Readable);
}

async function nextChunk(chunks: AsyncIterator<unknown>): Promise<unknown> {
  const { done, value } = await chunks.next();
  if (done) return undefined;
  if (typeof value === "string" || ArrayBuffer.isView(value)) return value;
  throw new TypeError(`A returned stream must give bytes or strings, got ${show(value)}`);
}

/**
 * The content for a returned stream. It waits for the first chunk, so that a stream which fails at
 * once, as a missing file does, rejects while an error response can still be sent.
 */
export async function streamContent(
  stream: object,
  exchange: Exchange,
  status: number,
): Promise<Content> {
  const source = toReadable(stream).on("error", noop);
  if (exchange.request.method === "HEAD" || status === 204 || status === 304) {
    // The stream may have no end, so it is not read. A file is opened, for HEAD to fail as GET would.
    if (propertyOf(source, "pending") === true && "path" in source && !source.destroyed)
      await once(source, "ready");
    source.destroy();
    return { kind: "omitted" };
  }

  onLeave(exchange, () => source.destroy());
  const chunks = source[Symbol.asyncIterator]();
  let chunk: unknown;
  try {
    chunk = await nextChunk(chunks);
  } catch (error) {
    source.destroy();
    if (hasLeft(exchange)) return { kind: "omitted" };
    throw error;
  }

  // The framework gets a stream that never fails, so both treat a failure midway alike.
  async function* forward(): AsyncGenerator<unknown> {
    try {
      for (; chunk !== undefined; chunk = await nextChunk(chunks)) yield chunk;
    } catch (error) {
      if (!hasLeft(exchange)) logFailure(exchange, error);
      // What has been written is flushed first. Breaking the connection then tells the client that the body is cut short.
      await setImmediate();
      exchange.response.destroy();
    } finally {
      source.destroy();
    }
  }
  return { kind: "stream", value: Readable.from(forward(), { objectMode: false }) };
}
