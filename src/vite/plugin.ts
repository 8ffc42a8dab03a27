import { propertyAt } from "../core/base/values.js";
import { compile } from "./compile.js";
import { scriptsIn } from "./scripts.js";
import { splice } from "./source-map.js";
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

/** Passes over scoped packages and the tags of doc comments without running esbuild. */
const MAY_HAVE_DECORATORS =
  /@(?<!["']@|^[ \t]*(?:\/\*|\* |\/\/)[^/\n]{0,200}@)\s*[\p{ID_Start}$_(/]|\baccessor[ \t]/mu;

/** Whether Vite's own settings ask for legacy decorators, whatever the tsconfig says. */
function configuresLegacy(config: object): boolean {
  return Boolean(
    propertyAt(config, "oxc", "decorator", "legacy") ??
    propertyAt(config, "esbuild", "tsconfigRaw", "compilerOptions", "experimentalDecorators"),
  );
}

/**
 * A plugin for Vite and vitest, which leave standard decorators uncompiled. It needs esbuild to be
 * installed. It leaves alone files without decorators, and TypeScript under `experimentalDecorators`.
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
      const scripts = scriptsIn(code, file, query);
      if (scripts.length === 0 || !MAY_HAVE_DECORATORS.test(code)) return null;

      const compiled = [];
      for (const script of scripts) {
        const isJavaScript = script.language === "jsx";
        if (isJavaScript && file.includes("/node_modules/")) continue;
        // A virtual module, whose id starts with a null character, has no tsconfig.
        const options = file.startsWith("\0") ? {} : tsconfigs.optionsFor(file);
        const experimentalDecorators = isLegacy || options.experimentalDecorators;
        // Vite compiles legacy decorators itself, but only in TypeScript.
        if (experimentalDecorators && !isJavaScript) continue;
        const emitOptions = Object.entries(options).filter(([name]) => EMIT_OPTIONS.includes(name));
        // esbuild cannot see what JSX or a template uses, so Vite drops the unused imports later.
        const preserveValueImports = script.language === "tsx" || script.start > 0;
        const compilerOptions = isJavaScript
          ? { experimentalDecorators, verbatimModuleSyntax: true }
          : { ...Object.fromEntries(emitOptions), preserveValueImports };
        const result = await compile(code, script, id, compilerOptions);
        if (result) compiled.push({ ...script, ...result });
      }
      return compiled.length > 0 ? splice(code, id, compiled) : null;
    },
  };
}
