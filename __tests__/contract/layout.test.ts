import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import ts from "typescript";
import { root } from "../support/process.js";

function cycleIn(graph) {
  const cleared = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) return [...path.slice(path.indexOf(file)), file];
    if (cleared.has(file)) return undefined;
    for (const next of graph.get(file) ?? []) {
      const cycle = visit(next, [...path, file]);
      if (cycle) return cycle;
    }
    cleared.add(file);
  };
  return [...graph.keys()].map((file) => visit(file, [])).find(Boolean);
}

test("no file imports itself by way of others, even for a type", () => {
  const files = ["src", "decorators"].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true })
      .filter((path) => path.endsWith(".ts"))
      .map((path) => join(folder, path)),
  );
  const importsOf = (file) =>
    ts
      .preProcessFile(readFileSync(join(root, file), "utf8"))
      .importedFiles.map(({ fileName }) => join(root, dirname(file), fileName))
      .map((path) => relative(root, path).replace(/js$/, "ts"));
  const graph = new Map(files.map((file) => [file, importsOf(file)]));
  expect(cycleIn(graph)).toBeUndefined();

  graph.get("src/core/base/types.ts").push("decorators/memo/once.ts");
  expect(cycleIn(graph)).toContain("decorators/memo/once.ts");
});

test.each([
  "src",
  "decorators",
  "examples",
  "__tests__",
  "package.json",
  "tsconfig.json",
  "jest.config.ts",
])("the top level has %s", (name) => {
  expect(readdirSync(root)).toContain(name);
});

test("each folder of tests under src/ and decorators/ mirrors one of the source", () => {
  const folders = ["src", "decorators"]
    .flatMap((top) =>
      readdirSync(join(root, "__tests__", top), { recursive: true }).map((path) => join(top, path)),
    )
    .filter((path) => path.endsWith(".test.ts"))
    .map(dirname);
  expect(folders).toContain(join("src", "core", "call"));
  expect(folders.filter((folder) => !existsSync(join(root, folder)))).toEqual([]);
});
