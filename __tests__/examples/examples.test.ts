import { spawn } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { useBundles } from "../support/bundles.js";
import { root, run, withTsx } from "../support/process.js";

const names = readdirSync(join(root, "examples")).flatMap(
  (file) => file.match(/^(.*)\.ts$/)?.[1] ?? [],
);
/** These print what they should only if a ttl or a cooldown lasts from one of their steps to the next. */
const TIMED = ["expiring-cache", "health", "outage"];
/** These start other TypeScript files, so they run as `npm run example` runs them. */
const NEED_TSX = ["shutdown", "worker-pool"];
const bundleOf = useBundles(names.map((name) => `examples/${name}.ts`));

async function node(...args) {
  const env = { ...process.env, FORCE_COLOR: "0" };
  const { status, stdout, stderr } = await run(process.execPath, args, { env });
  return { status, stdout: stderr + stdout };
}
const example = (...args) => node(...withTsx("scripts/example.ts", ...args));

test.each(names.filter((name) => name !== "service"))("%s prints what it should", async (name) => {
  const expected = readFileSync(join(__dirname, `output/${name}.txt`), "utf8");
  const clock = TIMED.includes(name) ? ["--import", "./__tests__/support/sleep-clock.js"] : [];
  const result = await (NEED_TSX.includes(name) ? example(name) : node(...clock, bundleOf(name)));
  expect(result).toMatchObject({ status: 0, stdout: expected });
});

test("npm start shows calls, retries, cache hits and timings, and exits", async () => {
  const { status, stdout } = await run("npm", ["start"]);
  expect(status).toBe(0);
  expect(
    stdout.match(/quote returned in [\d.]+ ms: \d+/g).map((line) => line.split(": ")[1]),
  ).toEqual(["3", "8", "8", "5", "15", "3"]);
  expect(stdout.match(/HTTP 503 from \S+\/quote: retry in 1000 ms/g)).toHaveLength(2);
  expect(stdout.match(/cache hit/g)).toHaveLength(2);
  expect(stdout).toMatch(/^PriceService\.quote +7 +1 .*█/m);
  expect(stdout).toMatch(/^PriceService\.request +7 +3 /m);
});

test("with no name, or a wrong one, every example is listed with a line", async () => {
  const [bare, wrong] = await Promise.all([example(), example("nope")]);
  expect([bare.status, wrong.status]).toEqual([0, 1]);
  for (const name of names)
    expect(bare.stdout).toMatch(new RegExp(`^ {2}${name} +\\w.{15,}$`, "m"));
  expect(wrong.stdout).toBe(`There is no example named "nope". ${bare.stdout}`);
});

test("with --serve the API stays up", async () => {
  const child = spawn(process.execPath, withTsx("scripts/example.ts", "api", "--serve"), {
    cwd: root,
  });
  try {
    const url = await new Promise((resolve, reject) => {
      child.stdout.on("data", (text) => /http:\S+/.test(text) && resolve(/http:\S+/.exec(text)[0]));
      child.once("exit", reject);
    });
    expect((await fetch(url, { headers: { authorization: "Bearer reader" } })).status).toBe(200);
  } finally {
    child.kill();
  }
});
