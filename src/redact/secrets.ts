import { rule } from "../core/base/options.js";
import { configured } from "../core/log/settings.js";
import { isValueKey } from "./labels.js";
import { isCount } from "./token-counts.js";

/** The words besides "token", which alone may also name a count. */
const SECRET_WORDS = ["password", "secret", "authorization", "cookie", "apikey"];

/** What may stand between a word's letters, as in `api-key`, `api.key`, `api[key]` or `api:key`. */
const JOINER = "(?::+|[-_ +./[\\]]*)";
/** A sign at either end of a word is a part of the word, as in `.env` or `c++`. */
const JOINERS_IN_WORD = /[-_]|(?<=[\p{L}\p{N}])[-_\s+./:[\]]+(?=[\p{L}\p{N}])/gu;

const PLAIN_NAME = /^[\w$][\w$.-]{0,39}$/;
const MAX_ANSWERS = 1000;

export const HIDDEN = "[redacted]";

/** The rule for a `redact` option. */
export const redactOption = /* @__PURE__ */ rule<readonly string[]>(
  "an array of words",
  (value) => Array.isArray(value) && value.every((w) => typeof w === "string" && /[^-_]/.test(w)),
);

function patternOf(word: string): string {
  const escape = (letter: string): string => letter.replace(/[$()*+.?[\\\]^{|}]/, "\\$&");
  const letters = word
    .replace(/(?<=[^-_\s])\s+$|^\s+(?=[^-_\s])/g, "")
    .replace(JOINERS_IN_WORD, "");
  return Array.from(letters, escape).join(JOINER);
}

interface Patterns {
  /** The words of `configure` that these patterns were made with. */
  readonly redact: readonly string[] | undefined;
  readonly all: RegExp;
  readonly exceptToken: RegExp;
  readonly answers: Map<string, boolean>;
}

function patternsOf(more: readonly string[]): Patterns {
  const { redact } = configured;
  const others = [...SECRET_WORDS, ...(redact ?? []), ...more].map(patternOf).join("|");
  return {
    redact,
    all: new RegExp(`${others}|${patternOf("token")}`, "gi"),
    exceptToken: new RegExp(others, "i"),
    answers: new Map(),
  };
}

/**
 * Finds the words that mark a key as secret, whatever their case and whatever joins their letters.
 * They are the built-in words, those that `configure` has at the moment, and `more`.
 */
export class Secrets {
  readonly #more: readonly string[];
  #patterns: Patterns | undefined;

  constructor(more: readonly string[] = []) {
    this.#more = [...more];
  }

  #current(): Patterns {
    const patterns = this.#patterns;
    return patterns && patterns.redact === configured.redact
      ? patterns
      : (this.#patterns = patternsOf(this.#more));
  }

  /** The first of the words in a text, from an index on. */
  find(text: string, from = 0): RegExpExecArray | null {
    const { all } = this.#current();
    all.lastIndex = from;
    return all.exec(text);
  }

  isSecret(key: string): boolean {
    return this.find(key) !== null;
  }

  /**
   * Whether a key is a plain name that can neither hold a secret nor lead to one. Answers are
   * remembered, because the same few keys come with every call.
   */
  isOrdinary(key: string): boolean {
    const { answers } = this.#current();
    let answer = answers.get(key);
    if (answer === undefined) {
      answer = PLAIN_NAME.test(key) && !isValueKey(key) && !this.isSecret(key);
      if (answers.size === MAX_ANSWERS) answers.clear();
      if (key.length <= 100) answers.set(key, answer);
    }
    return answer;
  }

  /** Whether a secret key may hold a count: its only word is "token", and no `redact` names it. */
  allowsCount(key: string): boolean {
    return !this.#current().exceptToken.test(key);
  }

  /** Whether the value under a key is hidden. It is read only if it might be a count. */
  hides(key: string, read: () => unknown): boolean {
    return this.isSecret(key) && !(this.allowsCount(key) && isCount(key, read));
  }
}
