// Builds dist/ three ways:
//   cjs/   the code that Node runs, and the types
//   node/  for `import` on Node: re-exports of cjs/, so that one process never has two copies
//   esm/   for bundlers and browsers, which can drop what is not used
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
const compile = (...flags) =>
  execFileSync(process.execPath, [tsc, "-p", "tsconfig.build.json", ...flags], {
    stdio: "inherit",
  });

rmSync("dist", { recursive: true, force: true });
compile(
  "--outDir",
  "dist/cjs",
  "--module",
  "commonjs",
  "--moduleResolution",
  "bundler",
  "--declaration",
);
compile("--outDir", "dist/esm", "--noCheck");
writeFileSync("dist/cjs/package.json", '{ "type": "commonjs" }\n');

mkdirSync("dist/node");
const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const entries = Object.keys(exports)
  .filter((path) => path !== "./package.json")
  .map((path) => path.slice(2) || "index");
for (const entry of entries) {
  const path = entry === "index" ? "index" : `decorators/${entry}/index`;
  const names = [...readFileSync(`${path}.ts`, "utf8").matchAll(/^export \{([^}]+)\}/gm)].flatMap(
    ([, list]) => list.match(/\w+/g),
  );
  const from = `from "../cjs/${path}.js";\n`;
  // By name, since `export *` would also export `__esModule`.
  writeFileSync(`dist/node/${entry}.js`, `export { ${names.join(", ")} } ${from}`);
  writeFileSync(`dist/node/${entry}.d.ts`, `export * ${from}`);
}
