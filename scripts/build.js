// Builds dist/ three ways, each with maps that lead to the TypeScript source:
//   esm/   one module a file, for bundlers and browsers, which can drop what is not used
//   cjs/   the types, and the code that Node runs: the same modules joined into a few files
//   node/  for `import` on Node: re-exports of cjs/, so that one process never has two copies
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { isAbsolute } from "node:path";
import { rollup } from "rollup";

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
/** Each entry's name, and the path of its file without an extension. */
const entries = Object.keys(exports)
  .filter((path) => path !== "./package.json")
  .map((path) =>
    path === "." ? ["index", "index"] : [path.slice(2), `decorators/${path.slice(2)}/index`],
  );

rmSync("dist", { recursive: true, force: true });
execFileSync(
  process.execPath,
  [createRequire(import.meta.url).resolve("typescript/bin/tsc"), "-p", "tsconfig.build.json"],
  {
    stdio: "inherit",
  },
);

/** Gives rollup tsc's maps, so that its own lead on to the TypeScript. */
const withMaps = {
  load: (file) => ({ code: readFileSync(file, "utf8"), map: readFileSync(`${file}.map`, "utf8") }),
};

/** The modules that the main entry needs. The other entries share them, and so share its state. */
function mainModules({ getModuleIds, getModuleInfo }) {
  const main = [...getModuleIds()].find((id) => /esm[\\/]index\.js$/.test(id));
  const found = new Set(getModuleInfo(main).importedIds);
  for (const id of found) getModuleInfo(id).importedIds.forEach((next) => found.add(next));
  return found;
}

const bundle = await rollup({
  input: Object.fromEntries(entries.map(([, path]) => [path, `dist/esm/${path}.js`])),
  external: (id, importer) => importer !== undefined && !id.startsWith(".") && !isAbsolute(id),
  plugins: [withMaps],
});
let core;
const { output } = await bundle.write({
  dir: "dist/cjs",
  format: "cjs",
  esModule: true,
  interop: "auto",
  generatedCode: { constBindings: true },
  sourcemap: true,
  sourcemapExcludeSources: true,
  chunkFileNames: "[name].js",
  manualChunks: (id, graph) => ((core ??= mainModules(graph)).has(id) ? "core" : undefined),
});
writeFileSync("dist/cjs/package.json", '{ "type": "commonjs" }\n');

mkdirSync("dist/node");
for (const [name, path] of entries) {
  const names = output.find(({ fileName }) => fileName === `${path}.js`).exports;
  const from = `from "../cjs/${path}.js";\n`;
  // The names are listed, since `export *` would also export `__esModule`.
  writeFileSync(`dist/node/${name}.js`, `export { ${names.join(", ")} } ${from}`);
  writeFileSync(`dist/node/${name}.d.ts`, `export * ${from}`);
}
