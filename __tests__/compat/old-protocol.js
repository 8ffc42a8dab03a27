// Next.js compiles decorators by the 2018 protocol unless experimentalDecorators is set.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { join } from "node:path";
import { runInThisContext } from "node:vm";
import babel from "@babel/core";
import swc from "@swc/core";
import { here, recipe } from "./tools.js";

const bySwc = (source, transform) =>
  swc.transformSync(source, {
    swcrc: false,
    jsc: { target: "es2022", parser: { syntax: "ecmascript", decorators: true }, transform },
  }).code;

const compilers = {
  swc: (source) => bySwc(source, { legacyDecorator: false, decoratorVersion: "2021-12" }),
  Babel: (source) =>
    babel.transformSync(source, {
      cwd: here("."),
      configFile: false,
      plugins: [
        ["@babel/plugin-proposal-decorators", { version: "2018-09", decoratorsBeforeExport: true }],
      ],
    }).code,
};

const DECORATORS = `retry retry({attempts:2}) timeout timeout(5) bound bound() singleton property
  cachedProperty memoize doc doc("a") partialMethod partialMethod("b") annotation("a")
  annotation("a")(1) stack(retry,timeout(5)) createRegistry().register("a") before(()=>{}) get get("/")
  controller controller("/") reflected legacy(()=>{})`.split(/\s+/);

const PLACES = [
  "@ class A {}",
  ...["a() {}", "static a() {}", "a = 1;", "get a() {}"].map((member) => `class A { @ ${member} }`),
];

export async function checkOldProtocol(project, test) {
  const require = createRequire(join(project, "index.js"));
  const kit = { ...require("wrapkit"), ...require("wrapkit/http"), ...require("wrapkit/reflect") };
  const classFor = (code) => runInThisContext(`(decorator) => { ${code}\nreturn A; }`);

  for (const [compiler, compile] of Object.entries(compilers)) {
    await test(`${compiler}'s 2018 protocol gets a clear error in every form`, () => {
      for (const place of PLACES) {
        // Babel compiles a field only with a further plugin.
        if (compiler === "Babel" && place.includes("=")) continue;
        const define = classFor(compile(place.replace("@", "@decorator")));
        for (const text of DECORATORS) {
          const decorator = runInThisContext(`({ ${Object.keys(kit)} }) => ${text}`)(kit);
          assert.throws(
            () => define(decorator),
            /2018.*experimentalDecorators/,
            `${text}: ${place}`,
          );
        }
      }
    });
  }

  await test("swc's legacy protocol, which the set-up for Next.js selects, works", () => {
    const { experimentalDecorators } = JSON.parse(recipe("Next.js")).compilerOptions;
    const source = "class A { @decorator self() { return this; } }";
    const A = classFor(bySwc(source, { legacyDecorator: experimentalDecorators }))(kit.bound);
    assert.ok(new A().self.call(undefined) instanceof A);
  });
}
