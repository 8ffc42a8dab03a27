// The ways in which a text joins a secret key to its value. Each pattern reads only a fixed distance from the key.
import { isSentence, takesValue } from "./labels.js";
import { matchAt, valueEnd, type Style } from "./text-values.js";
import type { Unescaped } from "./unescape.js";

/** A key in a text, such as `db_password` or `user['password']`. */
export interface Key {
  readonly source: Unescaped;
  readonly start: number;
  /** Where its secret word starts and ends. */
  readonly word: number;
  readonly wordEnd: number;
  readonly end: number;
}

/** A key's value. Its end is found only if needed, since that may take a long scan. */
export interface Value {
  /** The whole key, with any further words. */
  readonly name: string;
  readonly start: number;
  readonly findEnd: () => number;
}

const KEY_START = /(?<=([\w.$-]{0,60}))/y;
/** The rest of a key after its secret word, as in `tokens[0]`, `user['password']` or `"password (old)"`. */
const KEY_REST =
  /[\p{L}\p{N}_.$[\]'"`’”-]*(?: (?:[\w ()]{0,40}["']+\]*(?=\s{0,40}[=:,])|[\w ()]{0,40}\]+))?/uy;
const SEPARATOR = /[\s+]*(=>|[=:])(?:[\s+]*(?=["'`[{])|\s*)/y;
/** Further words of a key, as in `secret access key =`, `password (old):` and `Password for 'me':`. */
const MORE_WORDS =
  /((?:[ +][\p{L}\p{N}_-]{1,30}){0,3}?)(?: \([\w ]{1,20}\))?(?: (?:for|of)(?: [^\s=]{1,60}){1,3}?)?(?: is| was)?(?= ?=|:(?:[\s"']|(?![\d/\\:])))/iuy;
/** The rest of a quoted key with any characters in it, where a value as in JSON follows. */
const QUOTED_REST = /[^"'`\r\n]{1,80}["'`](?=\]? ?(?:=>?|:) ?["'`[{\d])/y;
const IN_QUOTES = /(?<=["'`][^"'`\r\n]{0,80})/y;
const IN_QUERY = /(?<=\?(?:\S{0,300}&)?)/y;
/** The rest of an XML element's opening tag, after its name. */
const TAG_REST = /(?: [^<>]{0,200})?>/y;
const PART_NAME = /(?<=form-data; ?name="([^"\r\n]{0,100}))/iy;
/** The rest of a multipart field's name, and its headers up to the empty line. */
const PART_HEADERS = /([^"\r\n]{0,100})"[^\r\n]{0,200}(?:\r?\n[^\r\n]{1,200}){0,5}\r?\n\r?\n/y;
/** The line that ends a multipart field. It has no space, unlike `-----END PRIVATE KEY-----`. */
const BOUNDARY = /\r?\n--\S{1,72}(?:\r?\n|$)/g;
/** What looks like a key and a colon in a stack trace: `token.ts:12`, and `TokenError: expired`. */
const STACK_TEXT = /^(?:.*\.\w+:\d|\w*(?:Error|Exception):)/;
const FLAG = /^--?\w[\w.-]*'?$/;
/** The space after a flag, unless the text speaks of the flag. */
const AFTER_FLAG =
  /[ \t]+(?:\\?\r?\n[ \t]+)?(?!(?:option|flag|argument|is|or|and|requires) )(?=(\S{1,40}))/y;

/** The key around a secret word. */
export function keyAround(source: Unescaped, word: number, wordEnd: number): Key {
  const start = word - matchAt(KEY_START, source.text, word)![1]!.length;
  const end = wordEnd + matchAt(KEY_REST, source.text, wordEnd)![0].length;
  return { source, start, word, wordEnd, end };
}

function styleOf({ source: { text }, start }: Key, name: string, sign: string): Style {
  if (sign === ":") return /["'`]$/.test(name) ? "json" : "prose";
  // A flag that starts the text is one argument of a list, so a space does not end its value.
  if (start > 0 && FLAG.test(name) && text[start - 1] === " ") return "command";
  return matchAt(IN_QUERY, text, start) ? "query" : "form";
}

/** The value after a key that ends at `end`, if a separator follows. */
function afterSeparator(key: Key, end: number): Value | undefined {
  const { text, depths } = key.source;
  const separator = matchAt(SEPARATOR, text, end);
  if (!separator) return undefined;
  const name = text.slice(key.start, end);
  const sign = separator[1]!;
  const style = styleOf(key, name, sign);
  const tail = text.slice(Math.max(key.wordEnd, end - 40), end + 2);
  if (style === "prose" && STACK_TEXT.test(tail)) return undefined;
  const start = end + separator[0].length;
  const depth = depths[end + separator[0].indexOf(sign)]!;
  return { name, start, findEnd: () => valueEnd(key.source, start, style, depth) };
}

/** `--password x`. */
function afterFlag({ source, start: keyStart, end }: Key): Value | undefined {
  const name = source.text.slice(keyStart, end);
  const gap = FLAG.test(name) && matchAt(AFTER_FLAG, source.text, end);
  if (!gap || !takesValue(name.replace("'", ""), gap[1]!)) return undefined;
  const start = end + gap[0].length;
  return { name, start, findEnd: () => valueEnd(source, start, "command", source.depths[end]!) };
}

/** `<password>x</password>`. */
function inElement({ source: { text }, word, end }: Key): Value | undefined {
  const rest = matchAt(TAG_REST, text, end);
  const opening = rest && /<([\w:.-]*)$/.exec(text.slice(Math.max(word - 40, 0), word));
  if (!opening || rest[0].endsWith("/>")) return undefined;
  const name = opening[1] + text.slice(word, end);
  const start = end + rest[0].length;
  const findEnd = (): number => {
    const close = text.indexOf(`</${name}`, start);
    return close < 0 ? text.length : close;
  };
  return { name, start, findEnd };
}

/** The content of a multipart field with `name="password"`, up to the next boundary. */
function inFormPart({ source: { text }, word }: Key): Value | undefined {
  const before = matchAt(PART_NAME, text, word);
  const headers = before && matchAt(PART_HEADERS, text, word);
  if (!headers) return undefined;
  const start = word + headers[0].length;
  const findEnd = (): number => matchAt(BOUNDARY, text, start)?.index ?? text.length;
  return { name: before[1]! + headers[1]!, start, findEnd };
}

/** `secret access key: x`, but not `token refresh failed: timeout`. */
function afterMoreWords(key: Key): Value | undefined {
  const { text } = key.source;
  // A quote has closed the key, so in `key="token" id=1` the next word is another key.
  const goesOn = /^[^"'][ +]/.test(text.slice(key.end - 1, key.end + 1));
  const more = goesOn && matchAt(MORE_WORDS, text, key.end);
  return more && !isSentence(more[1]!) ? afterSeparator(key, key.end + more[0].length) : undefined;
}

/** `"secret/db #1": "x"`. */
export function valueOfQuotedKey(key: Key): Value | undefined {
  const { text } = key.source;
  const rest = matchAt(QUOTED_REST, text, key.wordEnd);
  if (!rest || !matchAt(IN_QUOTES, text, key.word)) return undefined;
  const end = key.wordEnd + rest[0].length;
  return afterSeparator(key, text[end] === "]" ? end + 1 : end);
}

/** The value that follows a key, after a separator, a flag, a tag, headers or more words. */
export function valueOfKey(key: Key): Value | undefined {
  return (
    inFormPart(key) ??
    afterSeparator(key, key.end) ??
    afterFlag(key) ??
    inElement(key) ??
    afterMoreWords(key)
  );
}
