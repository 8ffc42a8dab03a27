import { runScript } from "../../support/process.js";

test("resetAll causes no unhandled rejection, whatever is above a held or queued call", async () => {
  const { stdout, stderr } = await runScript("__tests__/support/reset-stacks.ts");
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toEqual(["a real failure"]);
});
