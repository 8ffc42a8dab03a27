import { decode, type SourceMapMappings } from "@jridgewell/sourcemap-codec";
import { blank, keepClassNames } from "./names.js";
import type { Script } from "./scripts.js";
import type { Mapped } from "./source-map.js";

/** The start of a comment that a tool acts on. esbuild keeps one only if it starts with "!". */
const TOOL_COMMENT =
  /\/[*/](?=(?:(?<=\*)(?:(?!\*\/)[^]){0,2000}?|.{0,80}?)(?:@jsx|@vitest-|@refresh |(?:[cv]8|istanbul|node:coverage) (?:ignore|disable|enable)))/g;
const MARK = "!~!";
const MARKED = /(\/[*/])!~!/g;
const HEADER = /^(?:#!.*)?((?:\s*(?:\/\/.*|\/\*[^]*?\*\/))*)/;
const EMPTY_FIELD = /^ *[\w$]+(?:\.[\w$]+|\[.*\]) = (?=void 0;$)/;
const HELPERS = /^(?:var __\w+ = .*\n(?:[ }].*\n)*)+/m;

/**
 * vitest moves `vi.mock` and `vi.hoisted` above all else, where esbuild's helpers are not assigned
 * yet. Function declarations are there from the start. No line moves, so the map stays right.
 */
function withHoistedHelpers({ code, lines }: Mapped): string {
  const firstMapped = lines.findIndex((segments) => segments.length > 0);
  const preamble = `${code.split("\n", firstMapped).join("\n")}\n`;
  const hoisted = preamble.replace(HELPERS, (helpers) => {
    const names = helpers.match(/(?<=^var )\w+/gm) ?? [];
    const stubs = names.map((name) => `function ${name}(...a) { return __all().${name}(...a); }`);
    return `function __all() { ${helpers.trimEnd()} return { ${names.join()} }; } ${stubs.join(" ")}\n`;
  });
  return hoisted + code.slice(preamble.length);
}

/**
 * Where fields are assigned, `a?: T` is only a type, but esbuild writes `this.a = void 0` in a
 * decorated class. Such a value has no place in the source after its key.
 */
function withoutEmptyFields({ code, lines }: Mapped, source: string): string {
  const texts = code.split("\n").map((text, line) => {
    const head = EMPTY_FIELD.exec(text)?.[0];
    if (!head || source.includes(text.trim())) return text;
    const [key, value] = lines[line]!.slice(-2);
    const isWritten =
      value?.[0] === head.length && (value[2]! - key![2]! || value[3]! - key![3]!) > 0;
    return isWritten ? text : blank(text);
  });
  return texts.join("\n");
}

/** Compiles the decorators of a script, or gives `undefined` if it has none. */
export async function compile(
  source: string,
  { start, end, language }: Script,
  sourcefile: string,
  compilerOptions: Record<string, unknown>,
): Promise<Mapped | undefined> {
  const { transform } = await import("esbuild");
  // The padding makes the positions in the map, and in errors, those of the whole module.
  const text = source.slice(start, end).replace(TOOL_COMMENT, `$&${MARK}`);
  const header = HEADER.exec(source.slice(start, end))![1]!;
  const run = (decorators: boolean): Promise<{ code: string; map: string }> =>
    transform(blank(source.slice(0, start)) + text, {
      // esbuild has legacy decorators only in TypeScript.
      loader: compilerOptions.experimentalDecorators ? "tsx" : language,
      // Vite reads a JSX pragma only above the first statement, and the helpers would come before it.
      banner: header.includes("@jsx") ? header : "",
      sourcefile,
      jsx: "preserve",
      charset: "utf8",
      legalComments: "inline",
      keepNames: true,
      tsconfigRaw: { compilerOptions },
      supported: { decorators },
      sourcemap: true,
    });
  const result = await run(false).catch((error: unknown) => {
    // Other syntax errors are for Vite to report, since a later plugin may know the syntax.
    if (/ERROR: .*decorator/i.test(String(error))) throw error;
  });
  if (!result) return undefined;
  const { code, map } = result;
  const isDecorated = code.match(/^var __decorate\w+/gm)?.some((helper) => !text.includes(helper));
  // An `accessor` field needs no helper, but no runtime has it either.
  if (!isDecorated && code === (await run(true)).code) return undefined;

  const decoded = decode((JSON.parse(map) as { mappings: string }).mappings);
  const lines = Array.from(code.matchAll(/\n/g), (_, line) =>
    (decoded[line] ?? []).map((segment) => segment.slice(0, 4)),
  ) as SourceMapMappings;
  const named = keepClassNames({ code: withoutEmptyFields({ code, lines }, text), lines }).replace(
    MARKED,
    "$1",
  );
  const hoists = /\bvi(?:test)?\s*\.(?:mock|hoisted)\b/.test(text);
  return { code: hoists ? withHoistedHelpers({ code: named, lines }) : named, lines };
}
