import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, parse } from "node:path";
import { build } from "esbuild";
import { root } from "./process.js";

/**
 * Bundles programs with wrapkit's source before a file's tests. Gives a function from a program's
 * path to its bundle's, which Node starts many times faster than tsx starts the program.
 */
export function useBundles(programs) {
  let folder;
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), "wrapkit-bundles-"));
    symlinkSync(join(root, "node_modules"), join(folder, "node_modules"), "junction");
    await build({
      absWorkingDir: root,
      entryPoints: programs,
      outdir: folder,
      entryNames: "[name]",
      outExtension: { ".js": ".mjs" },
      bundle: true,
      splitting: true,
      packages: "external",
      platform: "node",
      format: "esm",
      target: "es2022",
      keepNames: true,
    });
  });
  afterAll(() => rmSync(folder, { recursive: true }));
  return (program) => join(folder, `${parse(program).name}.mjs`);
}
