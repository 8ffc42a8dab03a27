// No scan here goes back by more than a fixed distance, so the time is linear in the text's length.
import { HIDDEN, Secrets } from "./secrets.js";
import { keyAround, valueOfKey, valueOfQuotedKey, type Value } from "./text-keys.js";
import { listTracker, nextInList, valuesInRecord } from "./text-pairs.js";
import type { Span } from "./text-values.js";
import { isCountInText } from "./token-counts.js";
import { unescapeText, type Unescaped } from "./unescape.js";
import { urlPasswords } from "./url-passwords.js";

/** What a text needs to join a key to a value: a separator, an escape, a list or a flag. */
const JOINS = /[=:>%&\\[]|^-|[\s']-/;
const ESCAPE = /[%\\]|&#/;
/** How far before a value's end the search for keys goes on, in case the value ran into the next key. */
const OVERLAP = 64;

function secretValues(source: Unescaped, secrets: Secrets): Span[] {
  const { text } = source;
  const spans: Span[] = [];
  const isInList = listTracker(text);
  /** Notes a value unless it is a count, and gives the index at which the search may go on. */
  const hide = (value: Value | undefined): number => {
    if (!value) return 0;
    const { name, start, findEnd } = value;
    if (secrets.allowsCount(name) && isCountInText(name, source, start, findEnd)) return 0;
    const end = Math.min(findEnd(), text.length);
    if (end > start) spans.push([start, end]);
    return end - OVERLAP;
  };
  // The search does not skip to a record's value, since another secret may stand before that value.
  let recordsDone = 0;
  for (let at = 0, word; (word = secrets.find(text, at));) {
    const key = keyAround(source, word.index, word.index + word[0].length);
    for (const value of valuesInRecord(key)) {
      if (value.start >= recordsDone) recordsDone = Math.max(hide(value), value.start + 1);
    }
    const value = valueOfKey(key) ?? nextInList(key, isInList);
    // In `"token:prod": "x"` either colon may be the separator.
    const quoted = valueOfQuotedKey(key);
    at = Math.max(key.end, hide(value), quoted?.start === value?.start ? 0 : hide(quoted));
  }
  return spans;
}

/**
 * Hides the value of each secret key in a query, a form, JSON, XML, headers or a command, and a
 * URL's password. Free text has no grammar, so this is a best effort.
 */
export function hideInText(text: string, secrets = new Secrets()): string {
  if (!JOINS.test(text)) return text;
  const spans = urlPasswords(text);
  if (ESCAPE.test(text) || secrets.find(text)) {
    const source = unescapeText(text);
    // A URL may be escaped as a whole, or may have an escaped "/" or "@" in its password.
    for (const [start, end] of [...secretValues(source, secrets), ...urlPasswords(source.text)])
      spans.push([source.starts[start]!, source.starts[end]!]);
  }
  if (spans.length === 0) return text;
  let shown = "";
  let done = 0;
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    if (start > done) shown += text.slice(done, start) + HIDDEN;
    done = Math.max(done, end);
  }
  return shown + text.slice(done);
}
