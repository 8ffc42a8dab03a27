import { runScript } from "../support/process.js";

async function megabytesKept(decorator) {
  const { stdout, stderr } = await runScript(
    "--expose-gc",
    "__tests__/support/million-keys.ts",
    decorator,
  );
  expect(stderr).toBe("");
  return Number.parseInt(stdout) / 1e6;
}

test.each(["memoize", "rateLimit", "circuitBreaker", "concurrency", "debounce", "timed"])(
  "a million keys through @%s leave under 5 MB once idle",
  async (decorator) => {
    expect(await megabytesKept(decorator)).toBeLessThan(5);
  },
);

test("the same measurement sees an unbounded cache", async () => {
  expect(await megabytesKept("leak")).toBeGreaterThan(50);
});
