// The Vite plugin must compile decorators in every kind of script, and change nothing else.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire, SourceMap } from "node:module";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { runInThisContext } from "node:vm";
import { svelte } from "@sveltejs/vite-plugin-svelte";
import vue from "@vitejs/plugin-vue";
import ts from "tsc-5.9";
import * as vite8 from "vite";
import * as vite7 from "vite-7";
import { createSSRApp } from "vue";
import { renderToString } from "vue/server-renderer";
import { here, recipe, run } from "./tools.js";

const sample = (name) => readFileSync(here(`vite/${name}.txt`), "utf8");

/** A class whose method gives 2 only if its decorator ran. */
const DOUBLED = `
const doubled = (method) => function () { return method.call(this) * 2; };
class Sum { @doubled one() { return 1; } }
const two = new Sum().one();`;

const COMMENTED = `// @vitest-environment node
import { keep } from "./keep.js";
export class Loader {
  @keep load(path: string) {
    /* istanbul ignore else */
    if (path) return import(/* @vite-ignore */ path);
    return /* @__PURE__ */ keep(landmark);
  }
}
/* v8 ignore next */
export function unused() {}`;

/** Checks that the word "landmark" in the output leads to the same word in the source. */
function expectMapped(source, { code, map }) {
  const placeIn = (text) => {
    const lines = text.slice(0, text.indexOf("landmark")).split("\n");
    return [lines.length - 1, lines.at(-1).length];
  };
  const entry = new SourceMap(JSON.parse(map)).findEntry(...placeIn(code));
  assert.deepEqual([entry.originalLine, entry.originalColumn], placeIn(source));
}

/** @param project Has the packed wrapkit and vitest in its node_modules. */
export async function checkVitePlugin(project, test) {
  const { decorators } = createRequire(join(project, "index.js"))("wrapkit/vite");
  mkdirSync(join(project, "vite/node_modules"), { recursive: true });
  for (const name of ["preact", "svelte", "vue"]) {
    symlinkSync(here(`node_modules/${name}`), join(project, "vite/node_modules", name));
  }

  let count = 0;
  function folderWith(files, compilerOptions = {}) {
    const root = join(project, "vite", String(count++));
    const tsconfig = JSON.stringify({ compilerOptions: { target: "es2022", ...compilerOptions } });
    for (const [name, text] of Object.entries({ "tsconfig.json": tsconfig, ...files })) {
      mkdirSync(dirname(join(root, name)), { recursive: true });
      writeFileSync(join(root, name), text);
    }
    return root;
  }
  const configFor = (root, plugins) => ({ root, plugins, configFile: false, logLevel: "silent" });
  const load = async (...path) => (await import(pathToFileURL(join(...path)))).default;

  /** Each gives the default export of the first file. */
  async function built(files, { compilerOptions, plugins = [], vite = vite8, target } = {}) {
    const root = folderWith(files, compilerOptions);
    const output = { entryFileNames: "out.mjs" };
    const build = { ssr: Object.keys(files)[0], target, rollupOptions: { output } };
    await vite.build({ ...configFor(root, [decorators(), ...plugins]), build });
    return load(root, "dist/out.mjs");
  }
  async function served(files, { compilerOptions, plugins = [] } = {}) {
    const server = await vite8.createServer({
      ...configFor(folderWith(files, compilerOptions), [decorators(), ...plugins]),
      server: { middlewareMode: true, ws: false, watch: null },
      optimizeDeps: { noDiscovery: true },
    });
    try {
      return (await server.ssrLoadModule(`/${Object.keys(files)[0]}`)).default;
    } finally {
      await server.close();
    }
  }
  const builtByVite7 = (files, options) => built(files, { ...options, vite: vite7 });
  const transform = (code, name) => decorators().transform(code, join(project, name));

  for (const [mode, evaluate] of Object.entries({ build: built, server: served })) {
    for (const useDefineForClassFields of [true, false]) {
      await test(`Vite's ${mode} runs decorators as tsc does, with useDefineForClassFields ${useDefineForClassFields}`, async () => {
        const compilerOptions = { target: "es2022", module: "esnext", useDefineForClassFields };
        const source = sample("semantics.ts");
        const { outputText } = ts.transpileModule(source, { compilerOptions });
        assert.deepEqual(
          await evaluate({ "a.ts": source }, { compilerOptions }),
          await load(folderWith({ "a.js": outputText }), "a.js"),
        );
      });
    }

    await test(`Vite's ${mode} compiles the scripts of Vue and Svelte`, async () => {
      for (const lang of ["", ' lang="ts"']) {
        const template = `<template><b @click="two">{{ two }}</b></template>`;
        const files = { "a.vue": `${template}<script setup${lang}>${DOUBLED}</script>` };
        const component = await evaluate(files, { plugins: [vue()] });
        assert.equal(await renderToString(createSSRApp(component)), "<b>2</b>");

        const runes = "class Cart { size() { return this.n * 2; } n = $state(2); }";
        const page = `<p>é</p><script${lang}>${DOUBLED}${runes}</script><b>{two}{new Cart().size()}</b>`;
        const main = `import { render } from "svelte/server"; import A from "./a.svelte"; export default render(A).body;`;
        const plugins = [svelte({ configFile: false })];
        assert.match(await evaluate({ "a.js": main, "a.svelte": page }, { plugins }), /<b>24<\/b>/);
      }
    });
  }

  await test("Vite's build runs them the same for an older target", async () => {
    const files = { "a.ts": sample("semantics.ts") };
    assert.deepEqual(await built(files, { target: "es2020" }), await built(files));
  });

  await test("Vite's build keeps the names of functions in fields, and super in a #private method", async () => {
    const source = `const keep = () => {};
      class A { @keep a = () => {}; b = () => {}; @keep #c() { return super.toString(); } c = this.#c(); }
      export default Object.values(new A()).map((value) => value.name ?? value);`;
    assert.deepEqual(await built({ "a.js": source }), ["a", "b", "[object Object]"]);
  });

  const modes = { "Vite's build": built, "Vite's server": served, "Vite 7": builtByVite7 };
  for (const [mode, evaluate] of Object.entries(modes)) {
    await test(`${mode} keeps JSX pragmas, options and imports`, async () => {
      const link = `${DOUBLED}
        class Page { @((method) => method) link() { return <><a href="mailto:a@b.c" /></>; } }
        export default [two, [new Page().link().props.children].flat()[0].type];`;
      const factories = { jsx: "react", jsxFactory: "h", jsxFragmentFactory: "Fragment" };
      const imports = 'import { h, Fragment } from "preact";';
      for (const [head, compilerOptions] of [
        ["/** @jsxImportSource preact */", { jsx: "react-jsx" }],
        ["", { jsx: "react-jsx", jsxImportSource: "preact" }],
        [imports, factories],
        [`/** @jsx h */\n/** @jsxFrag Fragment */\n${imports}`, { jsx: "react" }],
      ]) {
        assert.deepEqual(await evaluate({ "a.tsx": head + link }, { compilerOptions }), [2, "a"]);
      }
    });

    await test(`${mode} compiles decorators under every extension`, async () => {
      for (const extension of ["js", "jsx", "mjs", "mts", "cts"]) {
        const files = { [`a.${extension}`]: `${DOUBLED} export default two;` };
        assert.equal(await evaluate(files), 2, extension);
      }
    });

    await test(`${mode} compiles JavaScript by the legacy protocol under experimentalDecorators`, async () => {
      const source =
        "let seen; class A { @((_, key) => void (seen = key)) b() {} } export default seen;";
      const compilerOptions = { experimentalDecorators: true, allowJs: true };
      assert.equal(await evaluate({ "a.js": source }, { compilerOptions }), "b");
    });
  }

  await test("Vite's build compiles CommonJS, and an anonymous default export", async () => {
    const files = {
      "a.js": 'import two from "./b.cjs"; import C from "./c.js"; export default [two, C.name];',
      "b.cjs": `${DOUBLED} module.exports = two; return;`,
      "c.js": "@((Class) => Class) export default class {}",
    };
    assert.deepEqual(await built(files), [2, "default"]);
  });

  await test("the plugin passes over dependencies, text and files without decorators", async () => {
    for (const [code, name] of [
      [DOUBLED, "node_modules/a/index.js"],
      [DOUBLED, "a.ts?raw"],
      ["class A { b = `x @c`; } /* x */ /* @d */", "a.ts"],
      ["class { @broken", "a.ts"],
      [`<!-- <script>${DOUBLED}</script> -->`, "a.vue"],
    ]) {
      assert.equal(await transform(code, name), null, name);
    }
  });

  await test("the plugin refuses a parameter decorator", () =>
    assert.rejects(
      transform("class A { b(@c d) {} }", "a.ts"),
      /a\.ts:1:12: .*experimental decorators/,
    ));

  await test("the plugin keeps each comment on its code, and maps the code to its source", async () => {
    const { code, map } = await transform(COMMENTED, "a.ts");
    const squeeze = (text) => text.replaceAll("@keep", "").replace(/\s/g, "");
    for (const [comment] of squeeze(COMMENTED).matchAll(/\/\*.*?\*\/\w{2}|^.*?node/g)) {
      assert.ok(squeeze(code).includes(comment), comment);
    }
    expectMapped(COMMENTED, { code, map });
  });

  await test("the plugin maps a component's scripts and what follows them", async () => {
    const script = (more) => `<script lang="ts">${DOUBLED}${more}</script>`;
    for (const source of [
      `<p />${script("landmark();")}`,
      `${script("")}\n${script("")} <b>{landmark}</b>`,
    ]) {
      expectMapped(source, await transform(source, "a.svelte"));
    }
  });

  await test("Vite's build keeps the props that Vue makes from a type", async () => {
    const script = `<script setup lang="ts">defineProps<{ n: number }>();${DOUBLED}</script>`;
    const files = { "a.vue": `${script}<template><b>{{ n * two }}</b></template>` };
    const component = await built(files, { plugins: [vue()] });
    assert.equal(await renderToString(createSSRApp(component, { n: 2 })), "<b>4</b>");
  });

  await test("a function still runs when it is sent elsewhere as text", async () => {
    const source = `${DOUBLED}
      export default () => {
        const a = () => String(1, "a");
        function b() { return { c: () => 2 }; }
        class D { e = () => 3; }
        const F = class {};
        return [a(), b().c(), new D().e(), a.name, b.name, D.name, F.name];
      };`;
    const sent = runInThisContext(`(${await served({ "a.ts": source })})`);
    assert.deepEqual(sent(), ["1", 2, 3, "a", "b", "D", "F"]);
  });

  await test("fields are assigned under a tsconfig without a target, as without the plugin", async () => {
    const source = "class A { @((m) => m) b() {} c?: number } export default Object.keys(new A());";
    assert.deepEqual(await built({ "a.ts": source, "tsconfig.json": "{}" }), []);
  });

  const suite = sample("unchanged.test.tsx");
  for (const [title, files] of Object.entries({
    "with decorators and the plugin": {
      "a.test.tsx": suite,
      "vite.config.js": recipe("Vite and vitest"),
    },
    "with neither": {
      "a.test.tsx": suite.replace(/^ *@.*/gm, ""),
      "vite.config.js": "export default {};",
    },
  })) {
    await test(`vitest gives the same results ${title}`, async () => {
      const root = folderWith(
        { ...files, "mocked.js": "export const answer = 0;" },
        { jsx: "react-jsx", useDefineForClassFields: false },
      );
      const vitest = here("node_modules/vitest/vitest.mjs");
      assert.match(await run(root, process.execPath, vitest, "run"), /4 passed/);
    });
  }
}
