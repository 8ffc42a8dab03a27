import { getEventListeners } from "node:events";
import fc from "fast-check";
import * as kit from "wrapkit";
import { cached, memoryStore } from "wrapkit/cache";
import { hedge } from "../../examples/support/hedge.js";
import { advance, sleep, useFakeTimers } from "../support/helpers.js";

useFakeTimers();

const key = (id) => id;
/** An option that answers with each of the values in turn. */
function changing(...values) {
  let asked = 0;
  return () => values[asked++ % values.length];
}
const layers = {
  retry: () => kit.retry({ delay: 4, jitter: "none" }),
  timeout: () => kit.timeout(15),
  breaker: () => kit.circuitBreaker({ failures: 2, cooldown: 10, key }),
  concurrency: () => kit.concurrency(1, { queue: 2 }),
  refusingLimit: () => kit.rateLimit({ limit: 3, per: 10, key }),
  waitingLimit: () => kit.rateLimit({ limit: 1, per: 6, wait: true }),
  memoize: () => kit.memoize({ ttl: 8, max: 2 }),
  cached: () => cached({ name: "a", ttl: 8, stale: 8, lockTtl: 30, store: memoryStore() }),
  debounce: () => kit.debounce(3, { key }),
  throttle: () => kit.throttle(5, { key }),
  leadingThrottle: () => kit.throttle(5, { key, trailing: false }),
  preparedRetry: () =>
    kit.retry({
      attempts: changing(3, 1, 2),
      delay: 2,
      jitter: "none",
      beforeRetry: () => sleep(3),
    }),
  changingTimeout: () => kit.timeout(changing(5, "30")),
  sharedBreaker: () =>
    kit.circuitBreaker({ failures: changing(1, 3), cooldown: changing(4, 12), scope: "shared" }),
  changingConcurrency: () =>
    kit.concurrency(changing(1, 3, 1, 2), { queue: changing(3, 0), scope: "shared" }),
  costlyLimit: () =>
    kit.rateLimit({ limit: changing(2, 4), per: 6, wait: true, queue: 2, cost: (id) => id }),
  choosyMemoize: () => kit.memoize({ max: changing(1, 3), keep: (id) => [false, true, 5][id] }),
  leadingDebounce: () => kit.debounce(changing(3, 6), { key, leading: true, maxWait: 9 }),
  onlyLeadingDebounce: () => kit.debounce(4, { key, leading: true, trailing: false }),
  trailingThrottle: () => kit.throttle(changing(5, 2), { key, leading: false }),
  fallback: () => kit.fallback((_error, id) => id, { when: (error) => error === "failed" }),
  hedge: () => hedge(7),
  timed: () => kit.timed({ log: false }),
};

const stacks = fc.uniqueArray(fc.constantFrom(...Object.keys(layers)), {
  minLength: 1,
  maxLength: 5,
});
const runs = fc.array(fc.record({ takes: fc.nat(25), fails: fc.boolean(), heeds: fc.boolean() }), {
  minLength: 1,
});
const calls = fc.array(
  fc.record({ gap: fc.nat(8), id: fc.nat(2), abortAfter: fc.option(fc.nat(20), { freq: 2 }) }),
  { minLength: 1, maxLength: 12, size: "max" },
);

test("under random failures and aborts every call settles rightly, and nothing is left", async () => {
  await fc.assert(
    fc.asyncProperty(stacks, runs, calls, async (names, script, plan) => {
      let run = 0;
      const call = kit.stack(...names.map((name) => layers[name]()))(async (id, signal) => {
        const { takes, fails, heeds } = script[run++ % script.length];
        await sleep(takes);
        if (heeds) signal.throwIfAborted();
        if (fails) throw "failed";
        return id;
      });

      const callers = [];
      for (const { gap, id, abortAfter } of plan) {
        await advance(gap);
        const controller = new AbortController();
        const caller = { id, signal: controller.signal, outcomes: [] };
        callers.push(caller);
        if (abortAfter !== null) setTimeout(() => controller.abort(caller), abortAfter);
        call(id, caller.signal).then(
          (value) => caller.outcomes.push({ value }),
          (error) => caller.outcomes.push({ error }),
        );
      }
      await jest.runAllTimersAsync();

      for (const caller of callers) {
        expect(caller.outcomes).toHaveLength(1);
        const [{ value, error }] = caller.outcomes;
        // Nobody gets another key's result, or another caller's abort.
        expect(
          value === caller.id ||
            error === "failed" ||
            error === caller ||
            error instanceof kit.WrapkitError,
        ).toBe(true);
        expect(getEventListeners(caller.signal, "abort")).toEqual([]);
      }
      expect(jest.getTimerCount()).toBe(0);
      if (names.some((name) => /concurrency/i.test(name)))
        expect({ ...kit.concurrency.of(call) }).toEqual({ active: 0, queued: 0 });
      if (names.some((name) => name.endsWith("Limit")))
        expect(kit.rateLimit.of(call).queued).toBe(0);
    }),
    { seed: 8, numRuns: 700 },
  );
});
