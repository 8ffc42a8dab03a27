// fetch decodes a body and keeps its headers. A handler that passes both on, as in
// `new Response(upstream.body, upstream)`, would claim an encoding that the body no longer has.
// No property shows that a stream has been decoded, so its first bytes are tested.
import { outcomeOf } from "../../core/base/outcome.js";
import { propertyOf } from "../../core/base/values.js";
import type { Chunk } from "../exchange.js";
import { TRANSPORT_HEADERS, withoutHeaders, type HeaderMap } from "./headers.js";

type Test = (bytes: Uint8Array) => boolean;

function startsWith(...magic: number[]): Test {
  return (bytes) => bytes.subarray(0, magic.length).every((byte, at) => byte === magic[at]);
}

/** Whether bytes are UTF-8 without control characters, as no compressed data is. */
const isText: Test = (bytes) =>
  !/[^\t\n\r -\ufffc]/.test(new TextDecoder().decode(bytes.subarray(0, 64), { stream: true }));

/** Brotli and raw deflate have no magic number, so a decoder is asked where the host has one. */
function mayDecode(
  bytes: Uint8Array,
  decoder: "brotliDecompressSync" | "inflateRawSync",
  finishFlush: number,
): boolean {
  if (bytes.length > 3 && isText(bytes)) return false;
  const zlib = globalThis.process?.getBuiltinModule?.("node:zlib");
  const { failed, value } = outcomeOf(() =>
    zlib?.[decoder](bytes.subarray(0, 1024), { finishFlush, maxOutputLength: 65_536 }),
  );
  return !failed || propertyOf(value, "code") === "ERR_BUFFER_TOO_LARGE";
}

/** These options let a decoder accept a body that is cut short. */
const BROTLI_OPERATION_FLUSH = 1;
const Z_SYNC_FLUSH = 2;

const hasZlibHeader: Test = ([method = 0, flags]) =>
  method % 16 === 8 && (flags === undefined || (method * 256 + flags) % 31 === 0);

/** The encodings that fetch decodes, each with a test of whether a body is still encoded. */
const ENCODINGS = new Map<string, Test>([
  ["gzip", startsWith(0x1f, 0x8b)],
  ["x-gzip", startsWith(0x1f, 0x8b)],
  ["zstd", startsWith(0x28, 0xb5, 0x2f, 0xfd)],
  ["deflate", (bytes) => hasZlibHeader(bytes) || mayDecode(bytes, "inflateRawSync", Z_SYNC_FLUSH)],
  ["br", (bytes) => mayDecode(bytes, "brotliDecompressSync", BROTLI_OPERATION_FLUSH)],
]);

/**
 * A stream's headers, without the encoding and length if the stream has been decoded.
 *
 * @param first Its first chunk. Where that is not awaited, a `Date` header shows that the headers were fetched.
 */
export function withoutStaleEncoding(headers: HeaderMap, first?: Chunk): HeaderMap {
  const outermost = String(headers["content-encoding"]).split(",").at(-1)!.trim().toLowerCase();
  const isEncoded = ENCODINGS.get(outermost);
  if (!isEncoded) return headers;
  const isStale =
    first === undefined ? "date" in headers : typeof first === "string" || !isEncoded(first);
  return isStale ? withoutHeaders(headers, TRANSPORT_HEADERS) : headers;
}
