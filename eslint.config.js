import { readdirSync } from "node:fs";
import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

const forbid = (files, patterns, ignores = []) => ({
  files,
  ignores,
  rules: { "no-restricted-imports": ["error", { patterns }] },
});

/** The floors of src/core/, lowest first. Folders on one floor may import each other. */
const coreFloors = [["base"], ["types"], ["call", "stream"], ["log"], ["define"]];
/** The folders between the core and the subjects, lowest first. Each has a floor to itself. */
const common = [
  "core",
  "events",
  "loggers",
  "keys",
  "introspect",
  "schemas",
  "request-reply",
  "redact",
  "failures",
  "in-transaction",
  "stores",
];
const folders = [...new Set(["src", "decorators"].flatMap((folder) => readdirSync(folder)))];
const subjects = folders.filter((name) => !common.includes(name));
/** The main entry reaches none of these, so they may import packages. */
const mayUsePackages = ["stores", "cache", "db", "locks", "http", "otel", "vite"];

const packageRule = (folder) =>
  mayUsePackages.includes(folder)
    ? []
    : [{ regex: "^[^.]", message: "The main entry has no dependency and no node: module." }];
const except = (names, allowed) => names.filter((name) => !allowed.includes(name));
/** Matches a relative import that leads up and into one of these folders. */
const into = (names) => `^(\\.\\./)+(src/)?(${names.join("|")})/`;

const coreRules = coreFloors.flatMap((floor, index) => {
  const allowed = coreFloors.slice(0, index + 1).flat();
  return forbid(
    floor.map((folder) => `src/core/${folder}/**`),
    [
      ...packageRule("core"),
      {
        regex: `^\\.\\./(?!(${allowed.join("|")})/)`,
        message: `This floor of src/core/ imports only: ${allowed.join(", ")}.`,
      },
    ],
  );
});

const sourceRules = except(folders, ["core"]).map((folder) => {
  const below = common.includes(folder) ? common.slice(0, common.indexOf(folder)) : common;
  return forbid(
    [`src/${folder}/**`],
    [
      ...packageRule(folder),
      {
        regex: into(["decorators", ...except(folders, [...below, folder])]),
        message: `src/${folder}/ imports only these folders of src/: ${below.join(", ")}.`,
      },
    ],
  );
});

const decoratorRules = subjects.map((subject) => {
  // @partialMethod shapes a class, and is made from the same parts as partial().
  const allowed = [...common, subject, ...(subject === "members" ? ["functional"] : [])];
  return forbid(
    [`decorators/${subject}/**`],
    [
      ...packageRule(subject),
      {
        regex: `^\\.(?!\\./authoring/index|\\./\\.\\./src/(${allowed.join("|")})/)`,
        message: `A decorator imports wrapkit/authoring and these folders of src/: ${allowed.join(", ")}.`,
      },
    ],
    ["**/index.ts"],
  );
});

export default defineConfig(
  { ignores: ["dist", "coverage", "bench/build", "**/node_modules"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    rules: {
      "no-eval": "error",
      "no-new-func": "error",
      "no-undef": "off",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
    },
  },
  {
    files: ["index.ts", "src/**", "decorators/**"],
    rules: {
      "no-duplicate-imports": "error",
      "no-restricted-globals": ["error", "Proxy"],
      "@typescript-eslint/consistent-type-imports": "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
    },
  },
  coreRules,
  sourceRules,
  decoratorRules,
  forbid(
    ["decorators/hooks/repeat.ts", "decorators/observe/counted.ts"],
    [
      {
        regex: "^(?!\\.\\./authoring/index)",
        message: "Use wrapkit/authoring alone, as a user would.",
      },
    ],
  ),
  // skipBackoff is about one decorator, so it has to name it.
  { files: ["decorators/testing/skip-backoff.ts"], rules: { "no-restricted-imports": "off" } },
  forbid(
    ["examples/**"],
    [{ regex: "\\.\\./(src|decorators|index)", message: 'Import "wrapkit".' }],
  ),
  {
    // A test declares members and parameters for their types or their decorators alone.
    files: ["__tests__/**"],
    rules: {
      "@typescript-eslint/no-unused-vars": "off",
      "no-unused-private-class-members": "off",
    },
  },
);
