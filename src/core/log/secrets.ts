const SECRET_WORDS = ["password", "token", "secret", "authorization", "cookie", "apikey"];

export const HIDDEN = "[redacted]";

/** Finds the words that mark a key as secret, whatever their case and whatever joins their letters. */
export class Secrets {
  /** Matches any of the words. It is global, so set `lastIndex` before use. */
  readonly words: RegExp;

  constructor(more: readonly string[] = []) {
    const escape = (letter: string): string => letter.replace(/[$()*+.?[\\\]^{|}]/, "\\$&");
    const patterns = [...SECRET_WORDS, ...more].map((word) =>
      Array.from(word.replace(/[-_]/g, ""), escape).join("[-_ +]*"),
    );
    this.words = new RegExp(patterns.join("|"), "gi");
  }

  isSecret(key: string): boolean {
    this.words.lastIndex = 0;
    return this.words.test(key);
  }
}
