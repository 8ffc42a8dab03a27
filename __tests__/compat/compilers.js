import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import babel from "@babel/core";
import swc from "@swc/core";
import esbuild from "esbuild";
import { here, recipe, root, run } from "./tools.js";

/** Each compiler takes the project's folder, and the folder to write to. */
const tsc = (path, legacy) => (project, out) => {
  const { compilerOptions } = JSON.parse(recipe("TypeScript"));
  const more = {
    module: "nodenext",
    strict: true,
    types: [],
    rootDir: "src",
    outDir: out,
    experimentalDecorators: legacy,
  };
  const files = legacy ? ["src/main-legacy.ts"] : ["src/main.ts", "src/browser.ts"];
  writeFileSync(
    join(project, "tsconfig.build.json"),
    JSON.stringify({ compilerOptions: { ...compilerOptions, ...more }, files }),
  );
  return run(project, process.execPath, join(path, "bin/tsc"), "-p", "tsconfig.build.json");
};

const fileByFile = (transform) => (project, out) => {
  mkdirSync(out, { recursive: true });
  for (const filename of readdirSync(join(project, "src"))) {
    const source = readFileSync(join(project, "src", filename), "utf8");
    writeFileSync(join(out, filename.replace(/ts$/, "js")), transform(source, filename).code);
  }
};

const typescripts = {
  "tsc 5.2": here("node_modules/tsc-5.2"),
  "tsc 5.9": here("node_modules/tsc-5.9"),
  "tsc 6": join(root, "node_modules/typescript"),
  "tsc 7": here("node_modules/tsc-7"),
};

export const compilers = {
  ...Object.fromEntries(
    Object.entries(typescripts).flatMap(([name, path]) => [
      [name, tsc(path, false)],
      [`${name} legacy`, tsc(path, true)],
    ]),
  ),
  esbuild: fileByFile((source) =>
    esbuild.transformSync(source, { loader: "ts", ...JSON.parse(recipe("esbuild and tsx")) }),
  ),
  swc: fileByFile((source, filename) =>
    swc.transformSync(source, { filename, swcrc: false, ...JSON.parse(recipe("swc")) }),
  ),
  Babel: fileByFile((source, filename) =>
    babel.transformSync(source, {
      filename,
      cwd: here("."),
      configFile: false,
      ...JSON.parse(recipe("Babel")),
    }),
  ),
};
