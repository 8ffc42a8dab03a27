// A label is a string that names the value beside it, as "Cookie" does in `["Cookie", "a=1"]`.
import { outcomeOf } from "../core/base/outcome.js";

/** Words that make a phrase a sentence about a secret, such as "token has expired", and not its name. */
const SENTENCE_WORD =
  /(?:^|[ +])(?:is|are|was|were|has|have|had|does|did|can|cannot|could|must|should|will|not|no|and|or|but|the|an?|in|at|on|to|by|from|with|where|when|because|bad|wrong|invalid|missing|unexpected|error|exception|failure|mismatch|timeout|failed|expired|expires|denied|rejected|refused|revoked|required|changed|threw|took)(?=[ +]|$)/i;
const LABEL = /^[\p{L}\p{N}_$@:./[\]()-]+(?: [\p{L}\p{N}_.()-]+){0,3} ?[:=]?$/u;
export const MAX_LABEL = 100;
const URL_OR_FILE = /:\/\/|\.(?:[cm]?[jt]sx?|json|ya?ml|txt|md|html|pem|py|sh)$/;
/** A flag such as `--no-password` or `--password-stdin` takes no value. */
const SWITCH = /^--(?:no|ask|skip)-|-stdin$/;
const LONG_FLAG = /^--[a-z][a-z-]*(?:=|$)/;
const HEADER_NAME = /^(?:[A-Z][a-z]+(?:-\w+)*|:[a-z]+)$/;
/** The value of such a header is the name of another, as in `Vary: Cookie`. */
const NAMES_HEADERS = /^(?:vary|access-control-[a-z]+-headers)$/i;
const USER_FLAG = /^(?:-u|--user|--proxy-user)$/;
/** A user and a password, unlike a URL or the ids in `docker run -u 1000:1000`. */
const CREDENTIALS = /^(?!\d+:\d+$)[^\s:]*:(?!\/\/)/;

const NAME_WORDS =
  "name|key|field|label|header|param|parameter|property|attribute|variable|option|setting";
/** The keys under which a record keeps a label, such as `name` and `ParameterKey`, as a pattern. */
export const NAME_FIELD = `(?:[\\w-]{0,30}(?:${NAME_WORDS})|path|type|id|k)`;
/** The keys under which a record keeps the value, such as `value` and `oldValue`, as a pattern. */
export const VALUE_FIELD = "(?:[\\w-]{0,30}values?|val|v|data)";
const NAME_KEY = new RegExp(`^${NAME_FIELD}$`, "i");
const VALUE_KEY = /values?$|^(?:v|val|data)$/i;

export function isSentence(phrase: string): boolean {
  return SENTENCE_WORD.test(phrase);
}

/** Whether a string is shaped like a name or a flag, unlike a sentence, a URL or a file. */
export function isLabel(text: string): boolean {
  return (
    text.length <= MAX_LABEL && LABEL.test(text) && !URL_OR_FILE.test(text) && !isSentence(text)
  );
}

/** Whether the word after a label is its value, and not the next flag of a command. */
export function takesValue(label: string, next: string): boolean {
  return !(label.startsWith("-") && (SWITCH.test(label) || LONG_FLAG.test(next)));
}

export function isLongFlag(item: unknown): boolean {
  return typeof item === "string" && LONG_FLAG.test(item);
}

/** Whether a flag is followed by a user with a password, as in `curl -u me:x`. */
export function takesCredentials(label: string, readNext: () => unknown): boolean {
  const next = USER_FLAG.test(label) && outcomeOf(readNext).value;
  return typeof next === "string" && CREDENTIALS.test(next);
}

/** Whether the string at an index is the value of a header, in a flat list such as `rawHeaders`. */
function isHeaderValue(items: readonly unknown[], index: number): boolean {
  const matches = (pattern: RegExp, item: unknown): boolean =>
    typeof item === "string" && pattern.test(item);
  if (index % 2 === 0 || items.length % 2 === 1) return false;
  return (
    matches(NAMES_HEADERS, items[index - 1]) ||
    [0, index - 1, index + 1].every((at) => matches(HEADER_NAME, items[at]))
  );
}

/**
 * Whether the string at an index of a list is the label of the next item. A label may stand at any
 * index, as in `config set password x`.
 *
 * @param isHidden Whether the string is itself the value of a secret label.
 */
export function labelsNext(items: readonly unknown[], index: number, isHidden: boolean): boolean {
  const label = items[index] as string;
  const next = items[index + 1];
  if (!isLabel(label) || isHeaderValue(items, index)) return false;
  if (label.startsWith("-")) return takesValue(label, typeof next === "string" ? next : "");
  // "/db/password" names a stored parameter, but `post("/oauth/token", options)` has no label.
  if (label.startsWith("/")) return items.length === 2 && typeof next === "string";
  // A secret may have a secret word in it, as "Bearer token123" has.
  return !isHidden || !(/[ \d]/.test(label) || String(items[index - 1]).startsWith("-"));
}

export function isValueKey(key: string): boolean {
  return VALUE_KEY.test(key);
}

/** The name of an error, such as "TokenError", labels no value. */
export function isErrorName(name: string): boolean {
  return /(?:Error|Exception)$/.test(name);
}

/** The labels of a record such as `{ name: "DB_PASSWORD", value }`. No getter that throws stops the search. */
export function labelsIn(record: object, keys: readonly string[]): string[] {
  return keys.flatMap((key) => {
    try {
      const name: unknown = NAME_KEY.test(key) && (record as Record<string, unknown>)[key];
      return typeof name === "string" && !isErrorName(name) ? [name] : [];
    } catch {
      return [];
    }
  });
}
