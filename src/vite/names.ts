// esbuild renames classes, and its `keepNames` mends that with a call of `__name` for every class
// and function. Such a call defeats tree shaking, and throws in a function that is sent elsewhere
// as text, as by `page.evaluate`. So only the calls that a class or its fields need are kept.
import type { Mapped } from "./source-map.js";

const WRAPPER = /(?<=[=:] |default )\/\* @__PURE__ \*\/ __name\((?!class\b)/y;
const WRAPPER_END = /^, "[^"]*"\)/;
const NAMING_STATEMENT = /^ *__name\(([\w$]+), "(.*)"\);$/gm;
const NAMING_BLOCK = /^(.*\bclass\b.*\n)( *static \{\n *__name\(this, "(.*)"\);\n *\})/gm;
/** Where a class is complete, and the name that it gets only after its static initializers have run. */
const COMPLETED =
  /__decoratorMetadata\(\w+, ([\w$]+)\)(?=(?:[;,]\s+__runInitializers\(\w+, 3, \1\))?[;,]\s+__name\(\1, ("[^"]*")\)|,)/g;
const DEFAULT_EXPORT = /(?<=_default\d* = __decorateElement\(\w+, 0, )""/;

/** Spaces take the place of removed code, so that the source map stays right. */
export const blank = (text: string): string => text.replace(/[^\r\n]/g, " ");

/** Both ends of `__name(() => {}, "f")` map to the function's start, which tells what belongs together. */
function withoutWrappers({ code, lines }: Mapped): string {
  const texts = code.split("\n");
  const erase = (line: number, column: number, { length }: string): void => {
    const text = texts[line]!;
    texts[line] = text.slice(0, column) + " ".repeat(length) + text.slice(column + length);
  };
  const open = new Map<string, Parameters<typeof erase>>();
  for (const [line, segments] of lines.entries()) {
    for (const [column, , sourceLine, sourceColumn] of segments) {
      const place = `${sourceLine}:${sourceColumn}`;
      WRAPPER.lastIndex = column;
      const head = WRAPPER.exec(texts[line]!);
      if (head) open.set(place, [line, column, head[0]]);
      const end = open.has(place) && WRAPPER_END.exec(texts[line]!.slice(column - 2));
      if (!end) continue;
      erase(...open.get(place)!);
      erase(line, column - 2, end[0]);
    }
  }
  return texts.join("\n");
}

export function keepClassNames(compiled: Mapped): string {
  const code = withoutWrappers(compiled);
  const functions = new Set(code.match(/(?<=\bfunction\*? )[\w$]+/g));
  return code
    .replace(NAMING_STATEMENT, (call, variable: string, name: string) =>
      variable === name || functions.has(variable) ? blank(call) : call,
    )
    .replace(NAMING_BLOCK, (whole, head: string, block: string, name: string) =>
      head.includes(`class ${name} `) || head.includes(` ${name} = class {`)
        ? head + blank(block)
        : whole,
    )
    .replace(COMPLETED, (call, variable: string, name?: string) =>
      name || /^_[a-z]\d*$/.test(variable) ? `${call}, __name(${variable}, ${name ?? '""'})` : call,
    )
    .replace(DEFAULT_EXPORT, '"default"');
}
