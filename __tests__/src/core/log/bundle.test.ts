import { buildSync } from "esbuild";
import { root } from "../../../support/process.js";

function bundleOf(name) {
  return buildSync({
    stdin: { contents: `export { ${name} } from "./index.ts";`, resolveDir: root },
    bundle: true,
    minify: true,
    write: false,
    format: "esm",
  }).outputFiles[0].text;
}

test.each([
  ["the logger adapters", "addSerializers"],
  ["the secret scanner", "[redacted]"],
])("a bundle of retry, which only warns, leaves out %s", (_name, mark) => {
  expect(bundleOf("logged").includes(mark)).toBe(true);
  expect(bundleOf("retry").includes(mark)).toBe(false);
});
