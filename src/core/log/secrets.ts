const SECRET_WORDS = ["password", "token", "secret", "authorization", "cookie", "apikey"];

export const HIDDEN = "[redacted]";

function fold(word: string): string {
  return word.toLowerCase().replace(/[-_]/g, "");
}

export type SecretTest = (key: string) => boolean;

export function secretTest(more: readonly string[] = []): SecretTest {
  const words = [...SECRET_WORDS, ...more.map(fold)];
  return (key) => {
    const folded = fold(key);
    return words.some((word) => folded.includes(word));
  };
}

const KEY = /(?<![\w-])([\w-]+)(=|":\s*)/g;
const VALUE = /^(?:"(?:[^"\\]|\\.)*"?|[^&;\s,"{[}]+)/;
const URL_PASSWORD = /(:\/\/[^\s:/@]*:)[^\s/]*@/g;

/** Secrets keep their keys in text too: in a query string, a form or JSON, and a URL's user part. */
export function hideInText(text: string, isSecret: SecretTest): string {
  let shown = "";
  let done = 0;
  for (const { 0: lead, 1: key, index } of text.matchAll(KEY)) {
    const start = index + lead.length;
    const value = index >= done && isSecret(key!) && VALUE.exec(text.slice(start));
    if (!value) continue;
    shown += text.slice(done, start) + HIDDEN;
    done = start + value[0].length;
  }
  return (shown + text.slice(done)).replace(URL_PASSWORD, `$1${HIDDEN}@`);
}
