import { runScript } from "../support/process.js";

async function megabytesKept(kind, script = "million-keys") {
  const { stdout, stderr } = await runScript("--expose-gc", `__tests__/support/${script}.ts`, kind);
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

test.each([
  "by a timer",
  "by a call",
  "in outsideTransaction",
  "in a plain loop",
  "in a hook",
  "by a held call",
])("a job that schedules itself %s 100,000 times gains under 1 MB", async (kind) => {
  expect(await megabytesKept(kind, "self-scheduling")).toBeLessThan(1);
});

test("the same measurement sees a job whose results are kept", async () => {
  expect(await megabytesKept("leak", "self-scheduling")).toBeGreaterThan(10);
});
