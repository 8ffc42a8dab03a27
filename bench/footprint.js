import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { median, program } from "./measure.js";

const KIT = "../../dist/node/index.js";

function importTime(name, specifier) {
  const run = program(
    `import ${name}`,
    `const start = performance.now(); await import("${specifier}"); console.log(performance.now() - start);`,
  );
  return `${median(Array.from({ length: 11 }, run)).toFixed(1)} ms`;
}

/** What each of many live instances adds to the heap. */
function bytes(name, imports, decorator, use, legacy) {
  const source = `
    ${imports}
    class Subject { id = 1; ${decorator} find(key) { return 1; } }
    const all = new Array(${name === "lru" ? 5000 : 500_000}).fill(null);
    const heap = () => (gc(), gc(), process.memoryUsage().heapUsed);
    new Subject().find("warm");
    const before = heap();
    for (let n = 0; n < all.length; n++) { const it = (all[n] = new Subject()); ${use} }
    console.log((heap() - before) / all.length);
    globalThis.kept = all;`;
  return program(`bytes ${name} ${use}`, source, legacy)();
}

function bundled(exports) {
  const resolveDir = fileURLToPath(new URL("..", import.meta.url));
  const { outputFiles } = buildSync({
    stdin: {
      contents: `export ${exports};`,
      resolveDir: exports.includes("./") ? resolveDir : `${resolveDir}/bench`,
    },
    bundle: true,
    minify: true,
    write: false,
    format: "esm",
  });
  return `${(gzipSync(outputFiles[0].text).length / 1000).toFixed(2)} KB`;
}

/** Rows of what is measured, wrapkit's figure, and a peer's. */
export function footprint() {
  const bare = bytes("bare", "", "", "");
  const added = (...args) => `${(Math.round(bytes(...args) - bare) + 0).toLocaleString("en")} B`;
  const ours = (use) => added("wrapkit", `import { memoize } from "${KIT}";`, "@memoize", use);
  const theirs = (use) =>
    added("peer", 'import { Memoize } from "typescript-memoize";', "@Memoize()", use, true);
  const lru = added(
    "lru",
    'import { LRUCache } from "lru-cache";',
    "",
    "it.cache = new LRUCache({ max: 1000 });",
  );
  return [
    [
      "importing the main entry",
      importTime("wrapkit", KIT),
      `cockatiel ${importTime("cockatiel", "cockatiel")}`,
    ],
    ["an instance, before its first call", ours(""), `typescript-memoize ${theirs("")}`],
    [
      "an instance with one memoized entry",
      ours('it.find("a");'),
      `typescript-memoize ${theirs('it.find("a");')}, an empty lru-cache of 1,000 ${lru}`,
    ],
    [
      "`import { retry }`, minified and gzipped",
      bundled('{ retry } from "./dist/esm/index.js"'),
      `cockatiel ${bundled('{ retry } from "cockatiel"')}`,
    ],
    ["the whole main entry, minified and gzipped", bundled('* from "./dist/esm/index.js"'), ""],
  ];
}
