// Prints how many bytes of heap stay in use after a million keys have gone through one decorator.
import * as kit from "wrapkit";

const key = (id) => id;
const decorator = {
  memoize: () => kit.memoize,
  rateLimit: () => kit.rateLimit({ limit: 1, per: 50, key }),
  circuitBreaker: () => kit.circuitBreaker({ failures: 1, cooldown: 50, key }),
  concurrency: () => kit.concurrency(1, { key }),
  debounce: () => kit.debounce(0, { key }),
  timed: () => kit.timed({ log: false }),
  // Shows that the measurement can tell a leak.
  leak: () => kit.memoize({ max: Infinity }),
}[process.argv[2]]();

const call = decorator(async (id) => {
  if (id.endsWith("7")) throw "failed";
});
const heap = () => (globalThis.gc(), process.memoryUsage().heapUsed);

const before = heap();
for (let batch = 0; batch < 200; batch++) {
  await Promise.allSettled(Array.from({ length: 5000 }, (_, n) => call(`${batch}/${n}`)));
  await new Promise(setImmediate);
}
// Two rounds of housekeeping.
for (const ms of [150, 150]) await new Promise((resolve) => setTimeout(resolve, ms));
console.log(heap() - before);
await call("still in use");
