/** A stretch of code in a module: all of it, or a component's `<script>`. */
export interface Script {
  readonly start: number;
  readonly end: number;
  readonly language: "jsx" | "ts" | "tsx";
}

const SCRIPT_TAGS =
  /<!--[^]*?-->|(<script(?=[\s>])(?:"[^"]*"|'[^']*'|[^"'>])*>)([^]*?)<\/script\s*>/g;
/** Vue makes code from these types, so it has to read the component before esbuild removes them. */
const TYPED_MACRO = /\bdefine(?:Props|Emits|Model)\s*</;

/** JavaScript is read as JSX, which some projects allow in `.js` files. */
function languageOf(extension?: string): Script["language"] {
  return extension === "ts" || extension === "tsx" ? extension : "jsx";
}

export function scriptsIn(code: string, file: string, query: string): Script[] {
  if (/(^|&)(raw|url)\b/.test(query)) return [];
  // A script that Vite has taken out of a component or a page has its language at the query's end.
  const extension = /\.[cm]?([jt]sx?)$/.exec(file) ?? /(?:lang|index=\d+)\.([jt]sx?)$/.exec(query);
  if (extension) return [{ start: 0, end: code.length, language: languageOf(extension[1]) }];
  if (!/\.(vue|svelte)$/.test(file) || /(^|&)type=/.test(query) || TYPED_MACRO.test(code))
    return [];
  return [...code.matchAll(SCRIPT_TAGS)].flatMap(({ 1: tag, 2: content = "", index }) => {
    if (!tag) return [];
    const start = index + tag.length;
    const language = languageOf(/\slang\s*=\s*["']?(\w+)/.exec(tag)?.[1]);
    return { start, end: start + content.length, language };
  });
}
