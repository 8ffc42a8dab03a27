// Every scan here moves forward only, so the time is linear in the length of the text.
import { HIDDEN, type Secrets } from "./secrets.js";
import { unescapeText, type Unescaped } from "./unescape.js";

/** The start and end of a secret in the unescaped text. */
type Span = readonly [number, number];

/** The rest of a key after its secret word, as in `tokens[0]` or `user['password']`. */
const KEY_REST = /[\w.$[\]'"-]*(?: [\w ]{1,40}["'])?/y;
const SEPARATOR = /[\s+]*(=>|[=:>])(?:[\s+]*(?=["'[{])|\s*)/y;
const AUTH_SCHEME = /(?:Bearer|Basic) +/iy;
const URL_PASSWORD = /(:\/\/[^\s:/@]*:)([^\s/]*)@/g;
/** What looks like a key and a colon in a stack trace: `token.ts:12`, and `TokenError: expired`. */
const STACK_TEXT = /^(?:.*\.\w+:\d|\w*(?:Error|Exception):)/;

function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}

/** The index of the first delimiter that is escaped no more often than `depth`. */
function until(source: Unescaped, from: number, delimiters: string, depth: number): number {
  const { text, depths } = source;
  let index = from;
  while (index < text.length && !(delimiters.includes(text[index]!) && depths[index]! <= depth)) {
    index++;
  }
  return index;
}

function afterQuoted(source: Unescaped, start: number): number {
  return until(source, start + 1, source.text[start]!, source.depths[start]!) + 1;
}

function afterBrackets(source: Unescaped, start: number): number {
  let index = start;
  let open = 0;
  do {
    const character = source.text[index]!;
    if ("[{".includes(character)) open++;
    else if ("]}".includes(character)) open--;
    index = `"'`.includes(character) ? afterQuoted(source, index) : index + 1;
  } while (open > 0 && index < source.text.length);
  return index;
}

/** Where the value of a secret key ends. In doubt it runs on, since hiding too much is safe. */
function valueEnd(source: Unescaped, start: number, isProse: boolean, depth: number): number {
  const first = source.text[start] ?? "";
  if (/["']/.test(first)) return afterQuoted(source, start);
  const isBracketed = /[[{]/.test(first);
  // A header such as `Cookie: a=1; b=2` has spaces in its value.
  if (isProse && !isBracketed) return until(source, start, "\r\n", Infinity);
  const from = isBracketed
    ? afterBrackets(source, start)
    : start + (matchAt(AUTH_SCHEME, source.text, start)?.[0].length ?? 0);
  const isJson =
    isBracketed || /["']\s*:\s*$/.test(source.text.slice(Math.max(start - 8, 0), start));
  return until(source, from, isJson ? `&;,}]" \t\r\n` : `&;" \t\r\n`, depth);
}

function* secretValues(source: Unescaped, { words }: Secrets): Iterable<Span> {
  const { text, depths } = source;
  for (let at = 0, word; (word = matchAt(words, text, at));) {
    const wordEnd = word.index + word[0].length;
    const rest = matchAt(KEY_REST, text, wordEnd)![0];
    at = wordEnd + rest.length;
    const separator = matchAt(SEPARATOR, text, at);
    if (!separator) continue;
    const sign = separator[1]!;
    const start = at + separator[0].length;
    if (sign === ">") {
      if (!/<[\w:.-]*$/.test(text.slice(Math.max(word.index - 40, 0), word.index))) continue;
      const close = text.indexOf("</", start);
      at = close < 0 ? text.length : close;
    } else {
      const isProse = sign === ":" && !/["']$/.test(rest);
      if (isProse && STACK_TEXT.test(rest.slice(-40) + text.slice(at, at + 2))) continue;
      const depth = depths[at + separator[0].indexOf(sign)]!;
      at = Math.min(valueEnd(source, start, isProse, depth), text.length);
    }
    if (at > start) yield [start, at];
  }
}

function* urlPasswords({ text }: Unescaped): Iterable<Span> {
  for (const { 1: lead, 2: password, index } of text.matchAll(URL_PASSWORD)) {
    yield [index + lead!.length, index + lead!.length + password!.length];
  }
}

/** Hides the value of each secret key in a query, a form, JSON, XML or headers, and a URL's password. */
export function hideInText(text: string, secrets: Secrets): string {
  // Most text has no separator, or else no secret word, no escape and no URL with a user part.
  if (!/[=:>%\\]/.test(text) || !(/[%\\]|:\/\/[^\s/]*@/.test(text) || secrets.occurIn(text)))
    return text;
  const source = unescapeText(text);
  const spans = [...secretValues(source, secrets), ...urlPasswords(source)];
  let shown = "";
  let done = 0;
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    if (source.starts[start]! >= done) shown += text.slice(done, source.starts[start]) + HIDDEN;
    done = Math.max(done, source.starts[end]!);
  }
  return shown + text.slice(done);
}
