// The blocks of docs/drivers.md, so that the tests compile and run the lines that a user copies.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

export const manual = readFileSync(pathOf("../../../docs/drivers.md"), "utf8");

/** Each section's block, by its heading. */
export const blocks = Object.fromEntries(
  manual
    .split(/^## /m)
    .slice(1)
    .map((section) => [section.match(/.*/)[0], section.match(/^```ts driver\n([^]*?)^```/m)[1]]),
);

const moduleOf = (code) => `data:text/javascript,${encodeURIComponent(code)}`;
const built = JSON.stringify(import.meta.resolve("../../../dist/node/db.js"));

/** The built entry, whose databases also show their adapter, so that a test can call its `query`. */
const entry = moduleOf(`
  import { database as real } from ${built};
  export * from ${built};
  export const database = (root, adapter) => Object.assign(real(root, adapter), { adapter });
`);

/** Runs TypeScript as a module. */
export function load(code) {
  const compiled = ts
    .transpile(code, { target: "es2022", module: "esnext" })
    .replace(/ from "(.*)"/g, (_, name) => {
      return ` from ${JSON.stringify(name === "wrapkit/db" ? entry : import.meta.resolve(name))}`;
    });
  return import(moduleOf(compiled));
}

/** Runs a driver's block, and gives its top-level constants. Each `url` has a run of its own. */
export function runBlock(name, url) {
  const constants = [...blocks[name].matchAll(/^const (\w+)/gm)].map(([, constant]) => constant);
  return load(`const url = ${JSON.stringify(url)};\n${blocks[name]}\nexport { ${constants} };`);
}

/** What `tsc --init` writes, with only the target changed. */
function initialOptions() {
  const folder = mkdtempSync(join(tmpdir(), "wrapkit-"));
  const tsc = fileURLToPath(import.meta.resolve("typescript/bin/tsc"));
  execFileSync(process.execPath, [tsc, "--init"], { cwd: folder });
  const { config } = ts.readConfigFile(join(folder, "tsconfig.json"), ts.sys.readFile);
  rmSync(folder, { recursive: true });
  const written = { ...config.compilerOptions, target: "es2022" };
  return ts.convertCompilerOptionsFromJson(written, pathOf(".")).options;
}

/** Type-checks modules, given by their paths, against the built types. Gives each error with its line. */
export function typeErrors(modules) {
  const files = new Map(Object.entries(modules).map(([path, code]) => [pathOf(path), code]));
  const paths = { "wrapkit/db": [pathOf("../../../dist/node/db.d.ts")] };
  const options = { ...initialOptions(), paths };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  host.fileExists = (path) => files.has(path) || ts.sys.fileExists(path);
  host.directoryExists = undefined;
  const program = ts.createProgram([...files.keys()], options, host);
  return Object.keys(modules).flatMap((path) => {
    const file = program.getSourceFile(pathOf(path));
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
      ({ messageText, start }) =>
        `${path}: ${ts.flattenDiagnosticMessageText(messageText, " ")} at: ${file.text.slice(start, start + 60)}`,
    );
  });
}
