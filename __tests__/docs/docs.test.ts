import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { once } from "node:events";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import ts from "typescript";
import { root, run } from "../support/process.js";

const read = (path) => readFileSync(join(root, path), "utf8");
const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((file) => file.endsWith(".md"))
    .map((file) => `docs/${file}`),
];
const blocks = pages.flatMap((page) =>
  [...read(page).matchAll(/^```(.*)\n([^]*?)^```/gm)].map(([, language, code]) => ({
    page,
    language,
    code,
  })),
);
const entries = [
  "index.ts",
  ...readdirSync(join(root, "decorators"))
    .map((name) => `decorators/${name}/index.ts`)
    .filter((path) => existsSync(join(root, path))),
];
const { options } = ts.parseJsonConfigFileContent(JSON.parse(read("tsconfig.json")), ts.sys, root);

/** Type-checks snippets as modules of their own, and gives each error with its line. */
function errorsIn(snippets, compilerOptions = options) {
  const files = new Map(
    snippets.map((code, index) => [join(root, `snippet-${index}.ts`), `${code}\nexport {};`]),
  );
  const host = ts.createCompilerHost(compilerOptions);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...files.keys()], compilerOptions, host);
  return [...files.keys()]
    .map((path) => program.getSourceFile(path))
    .flatMap((file) =>
      [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
        ({ messageText, start }) =>
          `${ts.flattenDiagnosticMessageText(messageText, " ")} at: ${file.text.slice(start, start + 60)}`,
      ),
    );
}

const codeIn = (language) =>
  blocks.filter((block) => block.language === language).map(({ code }) => code);

/** What `tsc --init` writes, with only the target changed. */
async function initialOptions() {
  const folder = mkdtempSync(join(tmpdir(), "wrapkit-"));
  await run(process.execPath, [require.resolve("typescript/bin/tsc"), "--init"], { cwd: folder });
  const { config } = ts.readConfigFile(join(folder, "tsconfig.json"), ts.sys.readFile);
  rmSync(folder, { recursive: true });
  const written = ts.convertCompilerOptionsFromJson(
    { ...config.compilerOptions, target: "es2022" },
    root,
  ).options;
  return { ...written, paths: options.paths, pathsBasePath: root };
}

test("every TypeScript block compiles under the defaults of tsc --init, and a wrong one would not", async () => {
  const initial = await initialOptions();
  // A package's types may bring in Node's, which would cover for a block that imports none.
  const importsPackage = (code) => /from "(?!wrapkit)/.test(code);
  expect(
    errorsIn(
      [
        ...codeIn("ts").filter((code) => !importsPackage(code)),
        "fetch('/', { signal: undefined });",
      ],
      initial,
    ),
  ).toEqual([expect.stringContaining("exactOptionalPropertyTypes")]);
  expect(errorsIn(codeIn("ts").filter(importsPackage), initial)).toEqual([]);
  expect(errorsIn(codeIn("ts legacy"), { ...initial, experimentalDecorators: true })).toEqual([]);
});

test("every other block is a command, or is run by the compatibility test or the clients' test", () => {
  // clients/databases.test.js compiles the drivers' blocks, since only that package has the drivers.
  const isDriver = ({ page, language }) => page === "docs/drivers.md" && language === "ts driver";
  const others = blocks.filter(
    (block) => !/^(ts|ts legacy|sh|text)$/.test(block.language) && !isDriver(block),
  );
  expect(others.map(({ page }) => page)).toEqual([
    ...Array(6).fill("docs/setup.md"),
    "docs/testing.md",
  ]);
});

async function runProgram(source) {
  const located = source
    .replace('"wrapkit"', '"./index.ts"')
    .replace(/"wrapkit\/(\w+)"/g, '"./decorators/$1/index.ts"');
  const code = ts.transpile(located, { target: "es2022" });
  const { stdout, stderr } = await run(process.execPath, [
    "--import",
    "tsx",
    "--input-type=module",
    "--eval",
    code,
  ]);
  return stderr + stdout;
}

const runFirstBlock = (edit = (code) => code) => runProgram(edit(blocks[0].code));

test.each(
  blocks.flatMap(({ page, language, code }, at) =>
    language === "text" ? [[page, blocks[at - 1].code, code]] : [],
  ),
)("a program in %s prints the text that follows it", async (_page, program, output) => {
  expect(await runProgram(program)).toBe(output);
});

test("the README's first block runs", async () => {
  expect(await runFirstBlock()).toMatch(
    /^Prices.quote called: \["tea"\]\nPrices.quote returned in/,
  );
});

test("against a real server, the README's first block retries a 503 and remembers only the answer", async () => {
  let requests = 0;
  const server = createServer((_, response) =>
    ++requests === 1 ? response.writeHead(503).end("down") : response.end("3"),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const output = await runFirstBlock(
    (code) =>
      `${code.replace(/"data:.*?"/, `"http://127.0.0.1:${server.address().port}/"`)}console.log(await prices.quote("tea"));`,
  );
  server.close();
  expect([output.trim().split("\n").at(-1), requests]).toEqual(["3", 2]);
});

test.each(pages)("%s names real scripts, examples, files and headings", (page) => {
  const { scripts } = JSON.parse(read("package.json"));
  const text = read(page);
  const missing = [];
  for (const [all, script, example] of text.matchAll(/npm run ([\w:]+)(?: ([a-z][\w-]+))?/g)) {
    if (
      !scripts[script] ||
      (script === "example" && example && !existsSync(join(root, `examples/${example}.ts`)))
    )
      missing.push(all);
  }
  for (const [all, path, anchor] of text.matchAll(/\]\(([^)#]+)(?:#([^)]+))?\)/g)) {
    const target = join(dirname(page), path);
    const slugs = () =>
      [...read(target).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
    if (!existsSync(join(root, target)) || (anchor && !slugs().includes(anchor))) missing.push(all);
  }
  expect(missing).toEqual([]);
});

describe("every export", () => {
  const program = ts.createProgram(
    entries.map((entry) => join(root, entry)),
    options,
  );
  const checker = program.getTypeChecker();
  const exportsOf = (entry) =>
    checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(join(root, entry))),
    );
  const all = entries.flatMap(exportsOf).map((alias) => {
    const { declarations, flags } = checker.getAliasedSymbol(alias);
    // Read as text, since TypeScript would take each decorator in an example for a tag.
    const comment = declarations
      .map(
        (node) =>
          (ts.isVariableDeclaration(node) ? node.parent.parent : node)
            .getFullText()
            .match(/^\s*\/\*\*[^]*?\*\//)?.[0],
      )
      .join();
    return {
      name: alias.name,
      isValue:
        (flags & ts.SymbolFlags.Value) !== 0 &&
        !ts.isTypeOnlyExportDeclaration(alias.declarations[0]),
      example: comment
        .split("@example\n")[1]
        ?.replace(/^ \*\/?/gm, "")
        .replace(/,+$/, ""),
    };
  });

  test("has a doc comment with an example, which compiles", () => {
    expect(all.filter(({ example }) => !example).map(({ name }) => name)).toEqual([]);
    const names = exportsOf("index.ts")
      .map(({ name }) => name)
      .join();
    expect(
      errorsIn(all.map(({ example }) => `import { ${names} } from "wrapkit";\n${example}`)),
    ).toEqual([]);
  });

  test("that is a value is in the manual", () => {
    const manual = pages.map(read).join();
    expect(
      all.filter(({ name, isValue }) => isValue && !new RegExp(`\\b${name}\\b`).test(manual)),
    ).toEqual([]);
  });
});
