import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { defineSuite } from "../compat/runners/suite.js";
import { root } from "../support/process.js";

// This file runs under the page's own lines for jest. The compatibility test does the same for
// vitest and node:test.
const page = readFileSync(join(root, "docs/testing.md"), "utf8");
const folder = mkdtempSync(join(tmpdir(), "wrapkit-jest-"));
writeFileSync(join(folder, "set-up.ts"), /\n## jest\n[^]*?```ts\n([^]*?)```/.exec(page)[1]);
jest.requireActual(join(folder, "set-up.ts"));
rmSync(folder, { recursive: true });

defineSuite(test, (ms) => jest.advanceTimersByTimeAsync(ms));
