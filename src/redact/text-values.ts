// Finds where a value in a text ends. In doubt the later end is taken, since hiding too much is safe.
import type { Unescaped } from "./unescape.js";

/** The start and end of a secret. */
export type Span = readonly [number, number];

/**
 * How a key is joined to its value: as in `a=1`, in `/path?a=1`, in `run --a 1`, in `"a": 1`, or
 * in `a: 1`.
 */
export type Style = "form" | "query" | "command" | "json" | "prose";

const AUTH_SCHEME = /(?:Bearer|Basic) +/iy;
/** An indented line that is no stack frame. It belongs to the value above, as in YAML. */
const INDENTED_LINE = /\r?\n[ \t]+(?![ \t]|at )[^\r\n]*/y;
/** The next key or flag, which ends a value that has spaces. A base64 word only ends in "=". */
const NEXT_KEY = /,?[ \t](?:[\w.-]{1,40}(?:=[^\s=]| =>? )|--?[a-z]|["'][\w.-]{1,40}["'] ?=)/iy;
/** The rest of a query's value with raw spaces. Only the "&" after it tells it from prose. */
const QUERY_REST = /(?: [^\s&=?"]{1,40}){1,8}(?=&[\w[\].-]{1,40}=)/y;
const QUOTES = "\"'`";
const DELIMITERS = { form: '&;"\r\n', query: '&;"\r\n', command: '"\r\n', json: '&;,}]"\r\n' };

export function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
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
  const quote = source.text[start]!;
  const depth = source.depths[start]!;
  let end = start;
  // SQL and CSV write a quote inside a value twice.
  do end = until(source, end + 1, quote, depth) + 1;
  while (source.text[end] === quote && source.depths[end] === depth);
  return end;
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

/** Where a value that may have spaces ends: at a delimiter, or before the next key. */
function afterWords(source: Unescaped, from: number, delimiters: string, depth: number): number {
  const { text, depths } = source;
  let end = from;
  for (let index = from; index < text.length; index++) {
    const character = text[index]!;
    if (depths[index]! <= depth) {
      if (delimiters.includes(character)) break;
      const isGap = " \t".includes(character) || (character === "," && depths[index + 1]! <= depth);
      if (isGap && index > from && matchAt(NEXT_KEY, text, index)) break;
      if (" \t".includes(character)) continue;
    }
    end = index + 1;
  }
  return end;
}

/** The end of a quoted or bracketed value, or `undefined` if none starts here. */
export function afterEnclosed(source: Unescaped, start: number): number | undefined {
  const first = source.text[start] ?? " ";
  if (QUOTES.includes(first)) return afterQuoted(source, start);
  return "[{".includes(first) ? afterBrackets(source, start) : undefined;
}

/** Where the value of a secret key ends. `depth` is how often its separator was escaped. */
export function valueEnd(source: Unescaped, start: number, style: Style, depth: number): number {
  const { text } = source;
  const enclosed = afterEnclosed(source, start);
  if (enclosed === undefined && style === "prose") return afterLines(source, start);
  const delimiters = DELIMITERS[style === "prose" ? "json" : style];
  // A form's value may only start with a quote or a bracket, and go on after it.
  if (enclosed !== undefined) return until(source, enclosed, `${delimiters} \t`, depth);
  const from = start + (matchAt(AUTH_SCHEME, text, start)?.[0].length ?? 0);
  if (style === "form" || style === "json") return afterWords(source, from, delimiters, depth);
  const end = until(source, from, `${delimiters} \t`, depth);
  return end + (style === "query" ? (matchAt(QUERY_REST, text, end)?.[0].length ?? 0) : 0);
}
