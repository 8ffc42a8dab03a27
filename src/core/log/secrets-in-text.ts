// No scan here goes back by more than a few characters, so the time is linear in the text's length.
import { HIDDEN, type Secrets } from "./secrets.js";
import { unescapeText, type Unescaped } from "./unescape.js";

/** The start and end of a secret. */
type Span = readonly [number, number];

/** The rest of a key after its secret word, as in `tokens[0]`, `user['password']` or `"password (old)"`. */
const KEY_REST = /[\w.$[\]'"-]*(?: [\w ()]{0,40}["'\]]+)?/y;
const SEPARATOR = /[\s+]*(=>|[=:])(?:[\s+]*(?=["'`[{])|\s*)/y;
/** The rest of an XML element's opening tag, after its name. */
const TAG_REST = /(?: [^<>]{0,200})?>/y;
const AUTH_SCHEME = /(?:Bearer|Basic) +/iy;
const URL_PASSWORD = /(:\/\/[^\s:/@]*:)([^\s/]*)@/g;
/** What looks like a key and a colon in a stack trace: `token.ts:12`, and `TokenError: expired`. */
const STACK_TEXT = /^(?:.*\.\w+:\d|\w*(?:Error|Exception):)/;
/** An indented line that is no stack frame. It belongs to the value above, as in YAML. */
const INDENTED_LINE = /\r?\n[ \t]+(?![ \t]|at )[^\r\n]*/y;
const QUOTES = "\"'`";
/** How far before a value's end the search for keys goes on, in case the value ran into the next key. */
const OVERLAP = 64;

function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}

/** The index of the first delimiter that is escaped no more often than `depth`. */
function until(
  { text, depths }: Unescaped,
  from: number,
  delimiters: string,
  depth: number,
): number {
  let index = from;
  while (index < text.length && !(delimiters.includes(text[index]!) && depths[index]! <= depth))
    index++;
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
    index = QUOTES.includes(character) ? afterQuoted(source, index) : index + 1;
  } while (open > 0 && index < source.text.length);
  return index;
}

/** A header such as `Cookie: a=1; b=2` has spaces in its value, so it runs to the end of the line. */
function afterLines(source: Unescaped, start: number): number {
  let end = until(source, start, "\r\n", Infinity);
  for (let line; (line = matchAt(INDENTED_LINE, source.text, end));) end += line[0].length;
  return end;
}

/** How a key is joined to its value: as in `a=1`, in `"a": 1`, or in `a: 1`. */
type Style = "form" | "json" | "prose";

/** Where the value of a secret key ends. In doubt it runs on, since hiding too much is safe. */
function valueEnd(source: Unescaped, start: number, style: Style, depth: number): number {
  const first = source.text[start] ?? " ";
  let from: number;
  if (QUOTES.includes(first)) from = afterQuoted(source, start);
  else if ("[{".includes(first)) from = afterBrackets(source, start);
  else if (style === "prose") return afterLines(source, start);
  else from = start + (matchAt(AUTH_SCHEME, source.text, start)?.[0].length ?? 0);
  // A form's value may only start with a quote or a bracket, and go on after it.
  return until(source, from, style === "form" ? `&;" \t\r\n` : `&;,}]" \t\r\n`, depth);
}

/** The value after a key that ends at `keyEnd`, if a separator follows. */
function valueAfter(source: Unescaped, rest: string, keyEnd: number): Span | undefined {
  const { text, depths } = source;
  const separator = matchAt(SEPARATOR, text, keyEnd);
  if (!separator) return undefined;
  const sign = separator[1]!;
  let style: Style = "form";
  if (sign === ":") style = /["']$/.test(rest) ? "json" : "prose";
  if (style === "prose" && STACK_TEXT.test(rest.slice(-40) + text.slice(keyEnd, keyEnd + 2)))
    return undefined;
  const start = keyEnd + separator[0].length;
  const depth = depths[keyEnd + separator[0].indexOf(sign)]!;
  return [start, Math.min(valueEnd(source, start, style, depth), text.length)];
}

/** The content of an XML element, if the key that has its secret word at `index` is the name of one. */
function elementAt({ text }: Unescaped, index: number, keyEnd: number): Span | undefined {
  const opening = /<([\w:.-]*)$/.exec(text.slice(Math.max(index - 40, 0), index));
  const rest = opening && matchAt(TAG_REST, text, keyEnd);
  if (!rest || rest[0].endsWith("/>")) return undefined;
  const start = keyEnd + rest[0].length;
  const close = text.indexOf(`</${opening[1]}${text.slice(index, keyEnd)}`, start);
  return [start, close < 0 ? text.length : close];
}

function* secretValues(source: Unescaped, { words }: Secrets): Iterable<Span> {
  const { text } = source;
  for (let at = 0, word; (word = matchAt(words, text, at));) {
    const wordEnd = word.index + word[0].length;
    const rest = matchAt(KEY_REST, text, wordEnd)![0];
    at = wordEnd + rest.length;
    const span = valueAfter(source, rest, at) ?? elementAt(source, word.index, at);
    if (!span || span[0] === span[1]) continue;
    yield span;
    at = Math.max(span[0], span[1] - OVERLAP);
  }
}

function urlPasswords(text: string): Span[] {
  return Array.from(text.matchAll(URL_PASSWORD), ({ 1: lead, 2: password, index }) => [
    index + lead!.length,
    index + lead!.length + password!.length,
  ]);
}

/** Hides the value of each secret key in a query, a form, JSON, XML or headers, and a URL's password. */
export function hideInText(text: string, secrets: Secrets): string {
  // Most text has no separator, or else no secret word, no escape and no URL with a user part.
  if (!/[=:>%&\\]/.test(text) || !(/[%\\]|&#|:\/\/[^\s/]*@/.test(text) || secrets.occurIn(text)))
    return text;
  const source = unescapeText(text);
  const inOriginal = ([start, end]: Span): Span => [source.starts[start]!, source.starts[end]!];
  // A URL may be escaped as a whole, or may have an escaped "/" or "@" in its password.
  const spans = [
    ...[...secretValues(source, secrets), ...urlPasswords(source.text)].map(inOriginal),
    ...urlPasswords(text),
  ];
  let shown = "";
  let done = 0;
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    if (start > done) shown += text.slice(done, start) + HIDDEN;
    done = Math.max(done, end);
  }
  return shown + text.slice(done);
}
