// A number alone proves nothing, since a PIN or a one-time token is a number too. The key has to
// speak of an amount as well: `input_tokens` and `tokenCount` do, `token` and `tokens[0]` do not.
import { isObject } from "../core/base/values.js";
import type { Unescaped } from "./unescape.js";

const AMOUNT = "count|limit|usage|budget|total|length|details";
const AFTER_TOKENS = `${AMOUNT}|used|remaining|left|input|output|in|out|per[a-z]*`;
/** The patterns for keys are matched against a key's letters and digits, in lower case. */
const COUNT_KEY = new RegExp(`token(?:s|(?:${AMOUNT})s?)(?:(?:${AFTER_TOKENS})s?){0,2}$`);
/** The names that a count has inside another, as in `tokenUsage: { input: 12 }`. */
const PART_KEY =
  /^(?:input|output|in|out|total|prompt|completion|cached?|read|write|creation|reasoning|audio|text|image|used|remaining|limit|max|count){1,3}$/;
/** Words that certainly mean an amount. After one, a string of digits is a count too, as in `--max-tokens 12`. */
const COUNTING = `${AMOUNT}|max|maximum|min|minimum|num|number|input|output|prompt|completion|cached?|reasoning|remaining|ratelimit`;
/** The word has to stand alone in the key, unlike "count" in `accountTokens`. */
const COUNTING_WORD = new RegExp(
  `^(?:token)?s?(?:(?:${COUNTING})s?)+(?:tokens?(?:${COUNTING})?)?$`,
);
/** Without such a word a number is a count only under these keys, and not under `resetTokens`. */
const PLAIN_COUNT_KEY =
  /^(?:n|used|estimated|audio|text|image|context|thinking|[a-z]*prediction)?tokens/;
const WORDS = /\p{Lu}?\p{Ll}+|\p{Lu}+(?!\p{Ll})/gu;

const MAX_KEY = 100;
const MAX_DEPTH = 3;
const MAX_PARTS = 50;
const MAX_TEXT = 1000;

/** Gemini lists its counts as `{ modality: "TEXT", tokenCount: 12 }`. */
const MODALITY = /^(?:TEXT|IMAGE|AUDIO|VIDEO|DOCUMENT)$/;

const NUMBER = String.raw`(?:-?\d{1,15}(?:\.\d{1,20})?|null|None|undefined)`;
const NUMBER_END = String.raw`(?=$|[\s,;&)}\]<"'\`]|\.(?:\s|$))`;
const NUMBER_IN_TEXT = new RegExp(`${NUMBER}${NUMBER_END}(?![ ,]{1,2}\\d)`, "y");
const DIGITS_IN_TEXT = new RegExp(`(["']?)${NUMBER}\\1${NUMBER_END}`, "y");
const PUNCTUATION = /^[\s.,;)\]}"'`]*$/;
const NEXT_KEY = /^[\s,;)[\]{}]+["']?[a-z_][\w.-]{0,40}(?:["']:|:\s| ?=>? ?[^\s=])/i;
const PART_IN_TEXT = new RegExp(
  String.raw`["']?(?<![\w-])([\w-]+)["']? ?(?::|=>?) ?(?:${NUMBER}(?![\w.])|(?=[[{])|["']([A-Z]+)["'])`,
  "g",
);

function lettersOf(key: string): string {
  return key.length > MAX_KEY ? "" : key.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

function hasCountingWord(key: string): boolean {
  return (key.match(WORDS) ?? []).some((word) => COUNTING_WORD.test(word.toLowerCase()));
}

function isCountKey(key: string): boolean {
  const letters = lettersOf(key);
  return COUNT_KEY.test(letters) && (PLAIN_COUNT_KEY.test(letters) || hasCountingWord(key));
}

function isPartKey(key: string): boolean {
  const letters = lettersOf(key);
  return COUNT_KEY.test(letters) || PART_KEY.test(letters);
}

function isNumber(value: unknown): boolean {
  return (
    typeof value === "number" || typeof value === "bigint" || value === null || value === undefined
  );
}

/** Whether an object holds named counts and nothing else. A list of bare numbers may be codes. */
function holdsCounts(value: unknown, depth: number): boolean {
  if (!isObject(value) || depth > MAX_DEPTH || ArrayBuffer.isView(value)) return false;
  const keys = Object.keys(value);
  const isPart = (key: string): boolean => {
    const part = value[key];
    if (Array.isArray(value)) return holdsCounts(part, depth + 1);
    if (typeof part === "string") return key === "modality" && MODALITY.test(part);
    return isPartKey(key) && (isNumber(part) || holdsCounts(part, depth + 1));
  };
  return keys.length > 0 && keys.length <= MAX_PARTS && keys.every(isPart);
}

/** Whether a key and its value are a count of tokens, or a group of such counts. */
export function isCount(key: string, read: () => unknown): boolean {
  if (!isCountKey(key)) return false;
  try {
    const value = read();
    if (typeof value === "string") return hasCountingWord(key) && /^\d{1,15}$/.test(value);
    return isNumber(value) || holdsCounts(value, 1);
  } catch {
    return false;
  }
}

/** {@link isCount} for a value that starts at an index of a text. `findEnd` tells where a group ends. */
export function isCountInText(
  key: string,
  { text, depths }: Unescaped,
  start: number,
  findEnd: () => number,
): boolean {
  if (!isCountKey(key)) return false;
  if (text[start] !== "{" && text[start] !== "[") {
    const number = hasCountingWord(key) ? DIGITS_IN_TEXT : NUMBER_IN_TEXT;
    number.lastIndex = start;
    // In `tokens=1%7Dabc` the escaped "}" is a part of the value, and does not end the number.
    const isEscaped = (index: number): boolean =>
      text[start - 1] === "=" && depths[index]! > depths[start - 1]!;
    if (!number.test(text) || isEscaped(number.lastIndex)) return false;
    const after = number.lastIndex;
    // In `tokens: 12 abc` the number is only the start of the value.
    const isKeyNext = NEXT_KEY.test(text.slice(after, after + MAX_KEY));
    return isKeyNext || PUNCTUATION.test(text.slice(after, findEnd()));
  }
  const end = findEnd();
  if (end - start > MAX_TEXT) return false;
  const group = text.slice(start, end);
  const rest = group.replace(PART_IN_TEXT, (part, name: string, word?: string) =>
    (word ? name === "modality" && MODALITY.test(word) : isPartKey(name)) ? "" : part,
  );
  return rest !== group && /^[\s,[\]{}]*$/.test(rest);
}
