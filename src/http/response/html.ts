const ESCAPES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#39;",
};

/**
 * Markup made by {@link html}. It is the only thing that `html` does not escape.
 *
 * @example
 * import { html, type Html } from "wrapkit/http";
 *
 * const heading = (title: string): Html => html`<h1>${title}</h1>`;
 */
export class Html {
  readonly #markup: string;

  constructor(markup: string) {
    this.#markup = markup;
  }

  toString(): string {
    return this.#markup;
  }
}

export function markupOf(value: unknown): string {
  if (value instanceof Html) return value.toString();
  if (Array.isArray(value)) return value.map(markupOf).join("");
  if (value === undefined || value === null) return "";
  return String(value).replace(/[&<>"']/g, (character) => ESCAPES[character]!);
}

/**
 * A template tag that escapes every value. Templates nest, an array is joined, and `null` and
 * `undefined` give nothing. Put attribute values in quotes.
 *
 * @example
 * import { html } from "wrapkit/http";
 *
 * const list = (names: string[]) => html`<ul>${names.map((name) => html`<li>${name}</li>`)}</ul>`;
 */
export function html(strings: TemplateStringsArray, ...values: unknown[]): Html {
  // Called as a plain function, it would mark text that nobody escaped as safe.
  if (!Array.isArray(strings) || !("raw" in strings)) {
    throw new TypeError("html is a template tag: write html`…`");
  }
  return new Html(
    strings.reduce((markup, next, index) => markup + markupOf(values[index - 1]) + next),
  );
}
