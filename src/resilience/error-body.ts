import { deferred, notify } from "../core/base/outcome.js";
import { discard, isNodeContent, isWebStream } from "../core/base/streams.js";
import { Timer } from "../core/base/time.js";
import { noop, propertyOf } from "../core/base/values.js";

const MAX_BYTES = 64 * 1024;
/** The status is known already, so a body that trickles may delay the error only this long. */
const MAX_WAIT = 2000;
/** A body mostly comes with its headers. A longer silence would let a `@timeout` hide the status. */
const MAX_SILENCE = 200;

interface Chunks {
  next(): Promise<{ readonly done?: boolean | undefined; readonly value?: unknown }>;
  free(): unknown;
}

/** The chunks of a web stream, or of the Node stream that node-fetch has as a body. */
function chunksOf(body: unknown): Chunks | undefined {
  if (isWebStream(body)) {
    if (body.locked) return undefined;
    const reader = body.getReader();
    return { next: () => reader.read(), free: () => reader.cancel() };
  }
  if (!isNodeContent(body) || !(Symbol.asyncIterator in body)) return undefined;
  const iterator = (body as object as AsyncIterable<unknown>)[Symbol.asyncIterator]();
  return { next: () => iterator.next(), free: () => discard(body) };
}

async function decode(chunks: Chunks, append: (text: string) => void): Promise<void> {
  const decoder = new TextDecoder();
  for (let room = MAX_BYTES; room > 0;) {
    const { done, value } = await chunks.next();
    if (done) return append(decoder.decode());
    const bytes =
      typeof value === "string"
        ? new TextEncoder().encode(value.slice(0, room))
        : (value as Uint8Array);
    // With `stream`, the decoder holds back a character that the limit cuts in half.
    append(decoder.decode(bytes.subarray(0, room), { stream: true }));
    // An empty chunk counts too, since an endless run of them would never let the timer fire.
    room -= bytes.length || 1;
  }
}

/** The start of a response's body as text, whose rest is freed. One that breaks or stalls gives what has arrived. */
export async function readErrorBody(response: object): Promise<string> {
  const chunks = chunksOf(propertyOf(response, "body"));
  if (!chunks) {
    discard(propertyOf(response, "body"));
    return "";
  }
  let text = "";
  const late = deferred<void>();
  const timer = new Timer(MAX_WAIT, late.resolve);
  let silence: Timer | undefined = new Timer(MAX_SILENCE, late.resolve);
  const append = (part: string): void => {
    text += part;
    silence?.cancel();
    silence &&= new Timer(MAX_SILENCE, late.resolve);
  };
  await Promise.race([decode(chunks, append).catch(noop), late.promise]);
  timer.cancel();
  silence.cancel();
  // Freeing ends the pending read, which must not start another timer.
  silence = undefined;
  // Freeing is not awaited: the body of a response that has a clone is cancelled only with the clone's.
  notify(chunks.free, undefined);
  return text;
}
