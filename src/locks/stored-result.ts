// The text of a record's result, which later releases must go on reading. docs/lock-format.md describes it.
import { refusal } from "../events/events.js";
import type { Member } from "../core/types/member.js";
import { LockError } from "../stores/lock-error.js";
import { logFailureOf } from "../redact/log-failure.js";
import { Reply } from "../request-reply/reply.js";
import type { Codec } from "../stores/codec.js";
import { decodeEntry, encodeEntry } from "../stores/entry-format.js";
import type { Bid, OtherRecord } from "./lock-store.js";

/** The result of a call that ran, or may have, and has no result to give. */
export const NO_RESULT = "1-";

/** A result as text. One that cannot be stored is logged, and is never a reason to run the call again. */
export function encodeResult(result: unknown, codec: Codec | undefined, member: Member): string {
  const encode = (value: unknown): string =>
    encodeEntry(codec ? codec.encode(value) : value, undefined);
  try {
    if (!(result instanceof Reply)) return `1v${encode(result)}`;
    const headers = Object.entries(result.headers).filter(([name]) => name !== "set-cookie");
    const head = JSON.stringify({ status: result.status, headers: Object.fromEntries(headers) });
    return `1r${head}\n${encode(result.value)}`;
  } catch (error) {
    logFailureOf(
      `Storing the result of ${member.label}, whose duplicates get RESULT_UNAVAILABLE,`,
      error,
    );
    return NO_RESULT;
  }
}

function decodeResult(text: string, codec: Codec | undefined): unknown {
  const decode = (entry: string): unknown =>
    codec ? codec.decode(decodeEntry(entry)) : decodeEntry(entry);
  if (text.startsWith("1v")) return decode(text.slice(2));
  if (!text.startsWith("1r")) throw new TypeError("The stored result is in an unknown format");
  const end = text.indexOf("\n");
  const { status, headers } = JSON.parse(text.slice(2, end)) as Reply;
  return new Reply(decode(text.slice(end + 1)), status, headers);
}

/** What a call gets whose key has a record already: a copy of the result, or else a refusal. */
export function replay(
  { fingerprint, result }: OtherRecord,
  bid: Bid,
  codec: Codec | undefined,
  member: Member,
): unknown {
  if (fingerprint !== bid.fingerprint) throw refusal(new LockError("KEY_REUSED", member.label));
  if (result === undefined) throw refusal(new LockError("LOCKED", member.label));
  if (result === NO_RESULT) throw refusal(new LockError("RESULT_UNAVAILABLE", member.label));
  try {
    return decodeResult(result, codec);
  } catch (cause) {
    throw refusal(new LockError("RESULT_UNAVAILABLE", member.label, { cause }));
  }
}
