import { runScript } from "../../support/process.js";

test("resetAll causes no unhandled rejection, whatever is above a held or queued call", async () => {
  const { stdout, stderr } = await runScript("__tests__/support/reset-stacks.ts");
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toEqual(["a real failure"]);
});

test("importing wrapkit/testing hides no rejection that would end a program", async () => {
  const program = `
    import { debounce, retry } from "./index.ts";
    const save = debounce(50)(async () => {});
    retry(async () => void (await save()))();
    debounce.of(save).cancel();`;
  for (const first of ["", 'import "./decorators/testing/index.ts";']) {
    const { status, stderr } = await runScript("--input-type=module", "--eval", first + program);
    expect([status, stderr]).toEqual([1, expect.stringContaining("CancelledError")]);
  }
});
