import { runScript } from "../support/process.js";

async function megabytesGrown(path) {
  const { stdout, stderr } = await runScript(
    "--expose-gc",
    "__tests__/support/million-items.ts",
    path,
  );
  expect(stderr).toBe("");
  const { seen, growth } = JSON.parse(stdout);
  expect(seen).toBe(1_000_000);
  return growth / 1e6;
}

test.each([
  ["@retry @circuitBreaker @concurrency @timeout with a caller's signal", "decorators"],
  ["eventStream to a client", "eventStream"],
])("the heap grows by under 3 MB over a million items through %s", async (_, path) => {
  expect(await megabytesGrown(path)).toBeLessThan(3);
});

test("the same measurement sees a consumer that keeps its items", async () => {
  expect(await megabytesGrown("leak")).toBeGreaterThan(20);
});
