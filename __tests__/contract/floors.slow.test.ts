import { spawnSync } from "node:child_process";
import { root } from "../support/process.js";

test.each([
  ["src/core/base/x.ts", "../log/loggers.js"],
  ["src/core/call/x.ts", "../../keys/keys.js"],
  ["src/keys/x.ts", "../redact/secrets.js"],
  ["src/http/hosts/x.ts", "../../cache/tags.js"],
  ["src/memo/x.ts", "../../decorators/memo/once.js"],
  ["src/memo/x.ts", "lru-cache"],
  ["decorators/memo/x.ts", "../../src/limits/slots.js"],
])("the linter refuses %s an import of %s", (file, path) => {
  const { stdout } = spawnSync(
    process.execPath,
    ["node_modules/eslint/bin/eslint.js", "--stdin", "--stdin-filename", file],
    { cwd: root, input: `import "${path}";\n`, encoding: "utf8" },
  );
  expect(stdout).toContain("no-restricted-imports");
});
