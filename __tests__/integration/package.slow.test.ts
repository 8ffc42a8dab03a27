import { cpSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { root } from "../support/process.js";
import { project, succeed } from "../support/projects.js";

jest.setTimeout(240_000);

const folder = mkdtempSync(join(tmpdir(), "wrapkit-"));
const app = join(folder, "app");
const bin = (name) => join(root, "node_modules/.bin", name);
let tarball;

const node = (code) => succeed(app, process.execPath, "--input-type=module", "--eval", code);

beforeAll(async () => {
  await succeed(root, "npm", "pack", "--pack-destination", folder);
  const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  tarball = join(folder, `wrapkit-${version}.tgz`);
  project(app, { "package.json": { private: true } });
  await succeed(app, "npm", "install", "--prefer-offline", tarball);
  cpSync(
    join(root, "node_modules/@opentelemetry/api"),
    join(app, "node_modules/@opentelemetry/api"),
    { recursive: true },
  );
});
afterAll(() => rmSync(folder, { recursive: true }));

test("publint and attw find nothing", async () => {
  expect(await succeed(root, bin("publint"), "--strict", tarball)).toContain("All good");
  expect(await succeed(root, bin("attw"), tarball)).toContain("No problems found");
});

test("import and require give one library, and no global changes but Symbol.metadata", async () => {
  const facts = await node(`
    import { createRequire } from "node:module";
    const require = createRequire(process.cwd() + "/");
    const globals = () => [globalThis, Reflect, Symbol, Object.prototype, Function.prototype].flatMap(Reflect.ownKeys);
    const before = globals();
    const differing = [];
    for (const entry of ["wrapkit", "wrapkit/cache", "wrapkit/db", "wrapkit/locks", "wrapkit/http", "wrapkit/reflect", "wrapkit/authoring", "wrapkit/testing", "wrapkit/vite"]) {
      const [imported, required] = [await import(entry), require(entry)];
      differing.push(...Object.keys({ ...imported, ...required }).filter((name) => imported[name] !== required[name]));
    }
    console.log(JSON.stringify({ differing, added: globals().filter((key) => !before.includes(key)).map(String), metadata: typeof Symbol.metadata }));
  `);
  const { added, ...rest } = JSON.parse(facts);
  expect(rest).toEqual({ differing: [], metadata: "symbol" });
  expect(added.filter((key) => key !== "metadata")).toEqual([]);
});

test.each(["", "/cache", "/db", "/locks", "/http", "/otel", "/reflect", "/authoring", "/testing"])(
  "wrapkit%s alone defines Symbol.metadata",
  async (entry) => {
    expect(
      await node(`await import("wrapkit${entry}"); console.log(typeof Symbol.metadata);`),
    ).toBe("symbol");
  },
);

test("a bundler drops what is unused, keeps the set-up, and needs nothing from Node", () => {
  const bundle = (contents) =>
    buildSync({
      stdin: { contents, resolveDir: app },
      bundle: true,
      minify: true,
      write: false,
      format: "esm",
      platform: "browser",
      metafile: true,
    });
  const [{ text }] = bundle('export { retry } from "wrapkit";').outputFiles;
  // The limit is there to catch an accidental import.
  expect(gzipSync(text).length).toBeLessThanOrEqual(16_000);
  expect(bundle('export { reduce } from "wrapkit";').outputFiles[0].text).toContain(
    "Symbol.metadata",
  );
  const inputs = Object.keys(
    bundle('export * from "wrapkit"; require("wrapkit");').metafile.inputs,
  );
  expect(inputs.filter((path) => !path.includes("wrapkit/dist/esm/"))).toEqual(["<stdin>"]);
});

test("calls are followed with one AsyncLocalStorage, and transactions with one more", async () => {
  const counts = await node(`
    import { AsyncLocalStorage } from "node:async_hooks";
    const used = new Set();
    const { run } = AsyncLocalStorage.prototype;
    AsyncLocalStorage.prototype.run = function (...args) { return used.add(this), run.apply(this, args); };
    const { followCalls, retry, stack, timeout } = await import("wrapkit");
    const { database, transactional } = await import("wrapkit/db");
    const { exclusive, memoryLocks } = await import("wrapkit/locks");
    const countAfter = async (...more) => (await stack(retry, timeout(60000), ...more)(async () => {})(), used.size);
    const counts = [await countAfter(), await countAfter(exclusive({ name: "a", store: memoryLocks() }))];
    counts.push(await countAfter(transactional(database({}, { begin: (work) => work({}), query: false }))));
    followCalls();
    console.log(...counts, await countAfter(timeout(60000, { cascade: true })));`);
  expect(counts).toBe("0 1 2 2");
});

test("it works under a user's own jest, with its types checked", async () => {
  project(app, {
    "tsconfig.json": {
      compilerOptions: {
        target: "es2022",
        module: "commonjs",
        strict: true,
        declaration: true,
        rootDir: ".",
        typeRoots: [join(root, "node_modules/@types")],
        types: ["jest", "node"],
      },
    },
    "jest.config.json": { transform: { "\\.ts$": require.resolve("ts-jest") } },
    "user.test.ts": `
      import { _, debounce, doc, keywords, logged, memoize, partial, retry, stack, timeout } from "wrapkit";
      import { cached, memoryStore } from "wrapkit/cache";
      import { html } from "wrapkit/http";
      import { traced } from "wrapkit/otel";

      export const resilient = stack(retry({ delay: "1s" }), timeout("1m"));
      export const brief = timeout(1);
      export const keyed = memoize({ key: (id: string) => id });
      export const padded = partial((text: string, options: { width: number }) => text, _, keywords({ width: 1 }));
      export const later = stack(debounce(1), logged, doc("Later."));
      export const controls = memoize.of(keyed((id: string) => id));
      let tries = 0;
      class Users {
        @traced @cached({ name: "users", ttl: "1m", store: memoryStore() }) @resilient
        async find() {
          if (++tries < 2) throw new Error("down");
          return new Date(5);
        }
      }
      test("fake timers drive it", async () => {
        jest.useFakeTimers();
        const found = new Users().find();
        await jest.advanceTimersByTimeAsync(1000);
        expect([await found, await new Users().find(), tries, \`\${html\`\${"<"}\`}\`]).toEqual([new Date(5), new Date(5), 2, "&lt;"]);
      });`,
  });
  const report = await succeed(app, bin("jest"), "--json", "--no-cache");
  expect(JSON.parse(report)).toMatchObject({ success: true, numPassedTests: 1 });
  // A library that exports a saved stack must be able to name its type.
  await succeed(app, bin("tsc"), "--outDir", join(folder, "declarations"), "--skipLibCheck");
});

test("a stack trace and go-to-definition reach the TypeScript source", async () => {
  const trace = await succeed(
    app,
    process.execPath,
    "--enable-source-maps",
    "--print",
    'try { require("wrapkit").retry({ attempts: 0 }) } catch (error) { error.stack }',
  );
  const [, file, line] = /\((\S+options\.ts):(\d+)/.exec(trace);
  expect(readFileSync(file, "utf8").split("\n")[line - 1]).toContain("throw new");

  const declaration = join(app, "node_modules/wrapkit/dist/cjs/decorators/resilience/retry.d.ts");
  expect(readFileSync(declaration, "utf8")).toContain("sourceMappingURL=retry.d.ts.map");
  const { sources } = JSON.parse(readFileSync(`${declaration}.map`, "utf8"));
  expect(readFileSync(join(declaration, "..", sources[0]), "utf8")).toContain(
    "export const retry: Retry =",
  );
});
