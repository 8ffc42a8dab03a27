// The text of an entry, which later releases must go on reading. docs/cache-format.md describes it.
import { copyPlainData, isPlainData } from "./plain-data.js";
import { fromRichText, toRichText } from "./rich-text.js";
import { copyRichData, MAX_ENTRY_LENGTH, tooLarge } from "./storable.js";

/** What becomes of an entry once it is no longer fresh. A store does not tell an entry's age. */
export interface Afterlife {
  /** When the entry ends, by the wall clock of the process that loaded it. */
  readonly expires: number;
  /** For how many milliseconds before then it answers only for a load that failed. */
  readonly staleIfError: number;
  /** The hash of the tags with which the entry was loaded, which a store's reading does not give. */
  readonly tagsHash: string;
}

/** Format 1 is "1:". Format 2 is "2", "j" for JSON or "s" for seroval, any afterlife, and ":". */
const HEADER = /^(?:1|2([js])(?:([\da-z]+)\.([\da-z]+)\.([\da-z]+))?):/;

function headerOf(entry: string): RegExpExecArray {
  const header = HEADER.exec(entry);
  if (!header) throw new TypeError("The cached entry is in an unknown format");
  return header;
}

const base36 = (ms: number): string => Math.ceil(ms).toString(36);

export function encodeEntry(value: unknown, afterlife: Afterlife | undefined): string {
  const isPlain = isPlainData(value);
  const parts = afterlife
    ? [base36(afterlife.expires), base36(afterlife.staleIfError), afterlife.tagsHash]
    : [];
  const header = `2${isPlain ? "j" : "s"}${parts.join(".")}:`;
  const entry = header + (isPlain ? JSON.stringify(value) : toRichText(value));
  if (entry.length > MAX_ENTRY_LENGTH) throw tooLarge();
  return entry;
}

export function decodeEntry(entry: string): unknown {
  const [header, kind] = headerOf(entry);
  const body = entry.slice(header.length);
  return kind === "j" ? JSON.parse(body) : fromRichText(body);
}

/** An entry's afterlife. One in format 1 has none, and nor has one that ends with its `ttl`. */
export function afterlifeOf(entry: string): Afterlife | undefined {
  const [, , expires, staleIfError, tagsHash] = HEADER.exec(entry) ?? [];
  return expires
    ? {
        expires: parseInt(expires, 36),
        staleIfError: parseInt(staleIfError!, 36),
        tagsHash: tagsHash!,
      }
    : undefined;
}

/** Decodes an entry once, and returns the function that gives a new copy of its value each time. */
export function copierOf(entry: string): () => unknown {
  const original = decodeEntry(entry);
  const copy = headerOf(entry)[1] === "j" ? copyPlainData : copyRichData;
  return () => copy(original);
}
