// jest takes over unhandled rejections, so they are counted in a process of their own.
import { AsyncLocalStorage } from "node:async_hooks";
import * as kit from "wrapkit";
import { cached, memoryStore } from "wrapkit/cache";

const reported = [];
process.on("unhandledRejection", (reason) => reported.push(String(reason)));
process.once("beforeExit", () => console.log(JSON.stringify(reported.sort())));

const fail = async (reason) => {
  throw reason;
};
const observe = kit.stack(
  kit.logged({ sink: async () => fail("sink") }),
  kit.timed({ log: false }),
  kit.counted,
  kit.retry({ delay: 1 }),
  kit.circuitBreaker,
);
const { signal } = new AbortController();

new AsyncLocalStorage().run("puts symbols on promises", () => observe(fail)("observed"));
kit.memoize(fail)("memoized");
const guarded = kit.stack(
  kit.counted,
  kit.authorize(async () => true),
  kit.timeout(60_000),
);
guarded((reason) => fail(reason))("first call");
kit.debounce(1)(fail)("debounced");
kit.throttle(1, { trailing: false })(fail)("throttled");
cached({ name: "a", ttl: 1, store: memoryStore() })(fail)("cached");

observe(fail)("handled").catch(() => {});
kit
  .memoize(fail)("handled", signal)
  .catch(() => {});
kit
  .timeout(1)(() => new Promise((_, reject) => setTimeout(reject, 20, "late")))()
  .catch(() => {});
const leading = kit.throttle(1000, { trailing: false })(() => {});
const leaving = new AbortController();
leading();
leading(leaving.signal);
leaving.abort();
const held = kit.stack(
  observe,
  kit.after(() => {}),
  kit.debounce(1),
)(fail);
held("cancelled");
held("cancelled", signal);
kit.debounce.of(held).cancel();
