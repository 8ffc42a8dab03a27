// jest takes over unhandled rejections, so those that `resetAll` causes are listed in a process of their own.
import { RateLimiterMemory } from "rate-limiter-flexible";
import * as kit from "wrapkit";
import { currentCall } from "wrapkit/authoring";
import { subjects } from "../contract/subjects.js";

const reported = new Set();
let current;
process.on("unhandledRejection", () => reported.add(current));
kit.configure({ logger: { debug() {}, info() {}, warn() {}, error() {} } });

const holders = {
  concurrency: () => kit.concurrency(1),
  rateLimit: () => kit.rateLimit({ limit: 1, per: "1h", wait: true }),
  limiter: () =>
    kit.rateLimit({ limiter: new RateLimiterMemory({ points: 1, duration: 3600 }), wait: true }),
  debounce: () => kit.debounce("1h"),
  throttle: () => kit.throttle("1h"),
  backoff: () =>
    kit.stack(
      kit.retry({ delay: () => "20s" }),
      kit.around(() => Promise.reject("down")),
    ),
  "a user's sleep": () =>
    kit.defineDecorator(
      "sleeps",
      (_fn, _, member) =>
        function (...args) {
          return currentCall(member, this, args).sleep(36e5);
        },
    ),
};
const awaitsFirst = kit.defineDecorator(
  "awaitsFirst",
  (fn) =>
    async (...args) =>
      fn(...(await args)),
);
const above = [
  { name: "nothing", make: () => (fn) => fn },
  { name: "a wrapper that awaits first", make: () => awaitsFirst },
  { name: "an observer of a shared run", make: () => kit.stack(kit.counted, kit.memoize) },
  ...subjects,
].filter((subject) => !subject.is?.("binds"));
const turn = () => new Promise(setImmediate);

/** Makes calls that nobody awaits, some of which are held or queued, and then resets. */
async function abandon(name, decorator, reset) {
  current = name;
  const call = decorator(async () => new Promise(() => {}));
  for (const args of [[1], [2], [2], [3, new AbortController().signal]]) call(...args);
  await turn();
  // A debounce or a throttle above passes its calls on.
  if (/debounce|throttle/.test(name.split(" above ")[0]))
    await new Promise((resolve) => setTimeout(resolve, 12));
  await reset();
  await turn();
}

await abandon("queued before the import", kit.stack(kit.counted, holders.concurrency()), async () =>
  (await import("wrapkit/testing")).resetAll(),
);
const { resetAll } = await import("wrapkit/testing");
for (const { name, make, is } of above) {
  for (const [holder, makeHolder] of Object.entries(holders))
    if (!(is?.("transacts") && holder === "backoff"))
      await abandon(`${name} above ${holder}`, kit.stack(make(), makeHolder()), resetAll);
}
// Shows that an unhandled rejection would be listed.
await abandon("a real failure", kit.counted, () => void Promise.reject(new Error("failed")));

console.log(JSON.stringify([...reported]));
// The first call of each stack never ends, and a timeout above it would hold the process.
process.exit();
