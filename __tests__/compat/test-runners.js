// Runs one suite under vitest and node:test, with the set-up lines of docs/testing.md.
import assert from "node:assert/strict";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { here, recipe, run } from "./tools.js";

const TESTS = 5;

/** @param project Has the packed wrapkit and vitest in its node_modules. */
export async function checkTestRunners(project, runtimes, test) {
  const folder = join(project, "runners");
  cpSync(here("runners"), folder, { recursive: true });
  const config = { test: { include: ["under-vitest.js"], setupFiles: ["set-up.js"] } };
  writeFileSync(join(folder, "vitest.config.js"), `export default ${JSON.stringify(config)};`);

  const runners = [
    {
      title: "vitest",
      heading: "vitest",
      command: [process.execPath, here("node_modules/vitest/vitest.mjs"), "run"],
      passed: `Tests +${TESTS} passed \\(${TESTS}\\)`,
    },
    ...Object.entries(runtimes)
      .filter(([name]) => name.startsWith("Node"))
      .map(([name, command]) => ({
        title: `node:test on ${name}`,
        heading: "node:test",
        command: [...command, "--test", "--test-reporter=tap", "under-node.js"],
        passed: `# pass ${TESTS}\n# fail 0`,
      })),
  ];
  for (const { title, heading, command, passed } of runners) {
    const runWith = (setUp) => {
      writeFileSync(join(folder, "set-up.js"), setUp);
      return run(folder, ...command);
    };
    const lines = recipe(heading, "testing");
    await test(`wrapkit/testing under ${title}`, async () =>
      assert.match(await runWith(lines), new RegExp(passed)));
    await test(`${title} fails without resetAll`, () =>
      assert.rejects(runWith(lines.replace("resetAll();", "")), /CircuitOpenError/));
  }
}
