import { propertyAt } from "../core/base/values.js";
import { Tsconfigs } from "./tsconfigs.js";

/** The part of a Vite plugin that this one uses. Vite's own type would make Vite a dependency. */
export interface VitePlugin {
  readonly name: string;
  readonly enforce: "pre";
  configResolved(config: object): void;
  watchChange(id: string): void;
  transform(code: string, id: string): Promise<{ code: string; map: string } | null>;
}

/** The options that change what the emitted code does, and so have to reach esbuild. */
const EMIT_OPTIONS = ["useDefineForClassFields", "verbatimModuleSyntax", "target"];

/** Whether Vite's own settings ask for legacy decorators, whatever the tsconfig says. */
function configuresLegacy(config: object): boolean {
  return Boolean(
    propertyAt(config, "oxc", "decorator", "legacy") ??
    propertyAt(config, "esbuild", "tsconfigRaw", "compilerOptions", "experimentalDecorators"),
  );
}

/**
 * A plugin for Vite and vitest, which leave standard decorators uncompiled. It needs esbuild to be
 * installed. It leaves alone every file whose tsconfig has `experimentalDecorators`.
 *
 * @example
 * import { decorators } from "wrapkit/vite";
 *
 * export default { plugins: [decorators()] };
 */
export function decorators(): VitePlugin {
  let isLegacy = false;
  const tsconfigs = new Tsconfigs();

  return {
    name: "wrapkit:decorators",
    enforce: "pre",
    configResolved(config) {
      isLegacy = configuresLegacy(config);
    },
    watchChange(id) {
      if (id.endsWith(".json")) tsconfigs.forget();
    },
    async transform(code, id) {
      const [file = "", query = ""] = id.split("?");
      // A Vue or Svelte component's script has its language at the end of the query.
      const extension = /\.[cm]?(tsx?)$/.exec(file) ?? /lang\.(tsx?)$/.exec(query);
      const isText = /(^|&)(raw|url)\b/.test(query);
      if (isLegacy || !extension || isText || !code.includes("@")) return null;

      // A virtual module, whose id starts with a null character, has no tsconfig.
      const options = file.startsWith("\0") ? {} : tsconfigs.optionsFor(file);
      if (options.experimentalDecorators) return null;
      const emitOptions = Object.entries(options).filter(([name]) => EMIT_OPTIONS.includes(name));
      const { transform } = await import("esbuild");
      const result = await transform(code, {
        loader: extension[1] as "ts" | "tsx",
        target: "es2022",
        jsx: "preserve",
        sourcemap: true,
        sourcefile: id,
        tsconfigRaw: { compilerOptions: Object.fromEntries(emitOptions) },
      });
      return { code: result.code, map: result.map };
    },
  };
}
