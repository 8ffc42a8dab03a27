// Labels and values that stand apart in a text, as in a list or a record that was written as JSON.
import { isErrorName, isLabel, NAME_FIELD, takesValue, VALUE_FIELD } from "./labels.js";
import type { Key, Value } from "./text-keys.js";
import { afterEnclosed, matchAt, valueEnd } from "./text-values.js";

const ITEM_END = /([^"'\r\n]{0,100})(["'])\s{0,40},\s{0,40}(?=["'[{\d])/y;
const ITEM_START = /(?<=[[,]\s{0,40}["']([^"'\r\n]{0,100}))/y;

const ASSIGNS = `["']? {0,9}(:|=>?) {0,9}`;
const NAME_BEFORE = new RegExp(
  String.raw`(?<=(?<![\w-])${NAME_FIELD}${ASSIGNS}(?:["']([\w./: -]{0,60})|([\w./]{0,60})))`,
  "iy",
);
const NAME_REST = /[\w./-]{0,60}/y;
const VALUE_KEY = new RegExp(String.raw`(?<![\w-])${VALUE_FIELD}${ASSIGNS}`, "gi");
/** What ends a record in JSON, in XML and in a YAML list. */
const RECORD_EDGE = /[{}<]|(?<!=)>|\n *- /g;
const QUOTED_VALUE = /([:=>] ?)("[^"]*"|'[^']*')/g;
/** How far from its name a record's value is looked for. */
const REACH = 300;

/** Returns a test of whether an index is inside square brackets. Ask for rising indexes. */
export function listTracker(text: string): (index: number) => boolean {
  let at = 0;
  let open = 0;
  return (index) => {
    for (; at < index; at++) {
      if (text[at] === "[") open++;
      else if (text[at] === "]" && open > 0) open--;
    }
    return open > 0;
  };
}

/** `["Cookie", "x"]`, but not the columns in `SELECT "id", "password", "email"`. */
export function nextInList(
  { source, word }: Key,
  isInList: (index: number) => boolean,
): Value | undefined {
  const { text } = source;
  const after = matchAt(ITEM_END, text, word);
  const before = after && matchAt(ITEM_START, text, word);
  if (!before || !isInList(word)) return undefined;
  const name = before[1]! + after[1]!;
  const start = word + after[0].length;
  const next = /^.([^"']*)(?:["'](:))?/.exec(text.slice(start, start + 60))!;
  if (next[2] || !isLabel(name) || !takesValue(name, next[1]!)) return undefined;
  const depth = source.depths[start]!;
  return {
    name,
    start,
    findEnd: () => afterEnclosed(source, start) ?? valueEnd(source, start, "json", depth),
  };
}

/** A part of a text with its quoted values blanked, so that a brace in one ends no record. */
function withoutValues(part: string): string {
  return part.replace(
    QUOTED_VALUE,
    (_, sign: string, value: string) => sign + "#".repeat(value.length),
  );
}

/** The values of a record such as `{"name":"DB_PASSWORD","value":"x"}`, before or after the name. */
export function valuesInRecord({ source, start: keyStart, word, wordEnd }: Key): Value[] {
  const { text, depths } = source;
  const named = matchAt(NAME_BEFORE, text, keyStart);
  if (!named) return [];
  const name =
    (named[2] ?? named[3]!) + text.slice(keyStart, wordEnd) + matchAt(NAME_REST, text, wordEnd)![0];
  if (isErrorName(name)) return [];
  let from = Math.max(word - REACH, 0);
  let to = word + REACH;
  const offset = from;
  for (const { index } of withoutValues(text.slice(from, to)).matchAll(RECORD_EDGE)) {
    if (offset + index < word) from = offset + index;
    else to = Math.min(to, offset + index);
  }
  return Array.from(text.slice(from, to).matchAll(VALUE_KEY), ({ 0: key, 1: sign, index }) => {
    const start = from + index + key.length;
    const style = sign === ":" && /["']/.test(key) ? "json" : sign === ":" ? "prose" : "form";
    const findEnd = (): number =>
      afterEnclosed(source, start) ?? valueEnd(source, start, style, depths[start - 1]!);
    return { name, start, findEnd };
  });
}
