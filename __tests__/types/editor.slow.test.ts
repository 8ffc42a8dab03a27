import { readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { root } from "../support/process.js";

const file = join(root, "editor.ts");
const config = JSON.parse(readFileSync(join(root, "tsconfig.json"), "utf8"));
const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
let source = "";
const service = ts.createLanguageService({
  ...ts.sys,
  useCaseSensitiveFileNames: () => true,
  getScriptFileNames: () => [file],
  getScriptVersion: (name) => (name === file ? source : ""),
  getScriptSnapshot: (name) =>
    ts.ScriptSnapshot.fromString(name === file ? source : ts.sys.readFile(name)),
  getCompilationSettings: () => options,
  getDefaultLibFileName: ts.getDefaultLibFilePath,
});

/** Opens a file in the editor, and gives its errors. */
function open(code) {
  source = `import * as kit from "wrapkit";
    import * as cache from "wrapkit/cache";
    import * as http from "wrapkit/http";
    import * as otel from "wrapkit/otel";
    import * as reflect from "wrapkit/reflect";
    const store = cache.memoryStore();
    ${code}`;
  return service
    .getSemanticDiagnostics(file)
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"));
}

const documentationAt = (index) =>
  ts.displayPartsToString(service.getQuickInfoAtPosition(file, index).documentation);

const MEMBERS = {
  cachedProperty: "get x() { return 1; }",
  property: "accessor x = 1;",
  partialMethod: "x!: () => void; y(n: number) {}",
};
const ON_CLASS = ["singleton", "controller", "reflected"];
const nameIn = (use) => /\.(\w+)/.exec(use)[1];
const decorated = (use) =>
  ON_CLASS.includes(nameIn(use))
    ? `@${use} class A {}`
    : `class A { @${use} ${MEMBERS[nameIn(use)] ?? "async x() {}"} }`;

/** Every decorator with options. "…" is where one more would go. */
const withOptions = [
  ..."logged timed counted memoize once cachedProperty retry circuitBreaker bound property"
    .split(" ")
    .map((name) => `kit.${name}({…})`),
  ..."timeout concurrency debounce throttle repeat".split(" ").map((name) => `kit.${name}(5, {…})`),
  ..."before after mapResult fallback".split(" ").map((name) => `kit.${name}(() => {}, {…})`),
  'kit.deprecated("old", {…})',
  "kit.around((next) => next(), {…})",
  "kit.authorize(() => true, {…})",
  "kit.rateLimit({ limit: 1, per: 1, …})",
  "kit.validate({ args: [], …})",
  'cache.cached({ name: "a", ttl: 1, store, …})',
  "cache.invalidates({ tags: [], store, …})",
  "otel.traced({…})",
  ..."get post put patch del".split(" ").map((name) => `http.${name}("/", {…})`),
];
const others = [
  ..."logged timed counted deprecated memoize once cachedProperty retry circuitBreaker bound property singleton"
    .split(" ")
    .map((name) => `kit.${name}`),
  'kit.doc("A.")',
  'kit.partialMethod("y", 1)',
  'http.controller("/a")',
  "http.render(() => http.html``)",
  "reflect.legacy(() => {})",
  "reflect.reflected",
];

test.each([...withOptions, ...others])("hovering over @%s shows its own documentation", (use) => {
  const name = use.split("(")[0];
  expect(open(`${decorated(use.replace("…", ""))}\nvoid ${name};`)).toEqual([]);
  const own = documentationAt(source.length - 2);
  expect(own.length).toBeGreaterThan(20);
  expect(documentationAt(source.indexOf(`@${name}`) + name.length)).toBe(own);
});

test.each(withOptions)("a misspelt option in @%s is one short error that names it", (use) => {
  const errors = open(decorated(use.replace("…", "enabeld: true")));
  expect(errors).toEqual([expect.stringContaining("'enabeld' does not exist")]);
  expect(errors[0].split("\n").length).toBeLessThanOrEqual(3);
});

describe.each(
  withOptions.filter((use) =>
    /memoize|circuit|concurrency|rateLimit|debounce|throttle|cached\(/.test(use),
  ),
)("the key of @%s", (use) => {
  const withKey = (key, type = "string") =>
    open(`class A<T> { @${use.replace("…", `key: ${key}`)} async x(id: ${type}) {} }`);

  test("may not return nothing or a promise", () => {
    expect(withKey("(id) => { id.trim(); }")).toEqual([
      expect.stringContaining("key returns nothing"),
    ]);
    expect(withKey("async (id) => id")).toEqual([expect.stringContaining("key returns a promise")]);
  });

  test.each(["T", "unknown", "any", "string | undefined"])("may return %s", (type) => {
    expect(withKey("(id) => id", type)).toEqual([]);
  });
});

test(".of takes a union of method names, and refuses one with another name in it", () => {
  const forget = (names) =>
    open(`class A { @kit.memoize a(id: string) {} @kit.memoize private b(id: string) {} size = 1; }
      for (const name of ${names} as const) kit.memoize.of(new A(), name).clear();`);
  expect(forget('["a", "b"]')).toEqual([]);
  expect(forget('["a", "size"]')).toHaveLength(1);
  expect(forget('["a", "c"]')).toHaveLength(1);
});

test.each([
  ["@kit.property x = 1;", "@property needs the keyword accessor"],
  ["@kit.property({ readonly: true }) x = 1;", "@property needs the keyword accessor"],
  ["@kit.timeout async x() {}", "@timeout needs a duration"],
  ["@kit.concurrency async x() {}", "@concurrency needs a limit"],
  ["@kit.debounce x() {}", "@debounce needs a wait"],
  ["@kit.throttle x() {}", "@throttle needs a wait"],
  ["@kit.memoize get x() { return 1; }", "use @cachedProperty"],
  ["@kit.memoize({ ttl: 5 }) get x() { return 1; }", "use @cachedProperty"],
  ["@kit.once get x() { return 1; }", "use @cachedProperty"],
  ["@kit.timeout(5) x() {}", "a method that returns a promise"],
])("the last line of the one error in `%s` names the mistake", (member, mistake) => {
  const lastLines = open(`class A { ${member} }`).map((error) => error.split("\n").at(-1));
  expect(lastLines).toEqual([expect.stringContaining(mistake)]);
});
