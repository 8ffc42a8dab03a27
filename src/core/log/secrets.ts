const SECRET_WORDS = ["password", "token", "secret", "authorization", "cookie", "apikey"];

const MAX_ANSWERS = 1000;

export const HIDDEN = "[redacted]";

/** Finds the words that mark a key as secret, whatever their case and whatever joins their letters. */
export class Secrets {
  /** Matches any of the words. It is global, so set `lastIndex` before use. */
  readonly words: RegExp;
  readonly #answers = new Map<string, boolean>();

  constructor(more: readonly string[] = []) {
    const escape = (letter: string): string => letter.replace(/[$()*+.?[\\\]^{|}]/, "\\$&");
    const patterns = [...SECRET_WORDS, ...more].map((word) =>
      Array.from(word.replace(/[-_]/g, ""), escape).join("[-_ +]*"),
    );
    this.words = new RegExp(patterns.join("|"), "gi");
  }

  /** Whether a text has any of the words in it. */
  occurIn(text: string): boolean {
    this.words.lastIndex = 0;
    return this.words.test(text);
  }

  /** The same for a key. Answers are remembered, because the same few keys come with every call. */
  isSecret(key: string): boolean {
    let answer = this.#answers.get(key);
    if (answer === undefined) {
      answer = this.occurIn(key);
      if (this.#answers.size === MAX_ANSWERS) this.#answers.clear();
      if (key.length <= 100) this.#answers.set(key, answer);
    }
    return answer;
  }
}
