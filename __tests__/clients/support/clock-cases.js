import assert from "node:assert/strict";
import { circuitBreaker, debounce, memoize, rateLimit, retry } from "./wrapkit.js";
import { throttle, timeout } from "./wrapkit.js";

/**
 * What has to hold under any fake clock. Each case is a generator that yields the milliseconds to
 * advance by, so that a sync driver such as fakeAsync can run it too.
 */
export const clockCases = {
  *"a ttl ends"() {
    let runs = 0;
    const read = memoize({ ttl: "1m" })(() => ++runs);
    read();
    yield 30_000;
    assert.equal(read(), 1);
    yield 30_000;
    assert.equal(read(), 2);
  },

  *"a cooldown ends"() {
    const call = circuitBreaker({ failures: 1, cooldown: "1m" })(() => assert.fail("down"));
    assert.throws(call, /down/);
    yield 30_000;
    assert.equal(circuitBreaker.of(call).state, "open");
    yield 30_000;
    assert.equal(circuitBreaker.of(call).state, "half-open");
  },

  *"a rate window moves on"() {
    const call = rateLimit({ limit: 1, per: "1m" })(() => "ran");
    call();
    yield 30_000;
    assert.throws(call, { code: "RATE_LIMITED" });
    yield 30_000;
    assert.equal(call(), "ran");
  },

  *"a rate limit's queue drains"() {
    const ran = [];
    [1, 2, 3].forEach(
      rateLimit({ limit: 1, per: "1m", wait: true })((id) => Promise.resolve(ran.push(id))),
    );
    yield 60_000;
    assert.deepEqual(ran, [1, 2]);
    yield 60_000;
    assert.deepEqual(ran, [1, 2, 3]);
  },

  *"a throttle opens again"() {
    const ran = [];
    const call = throttle("1m")((id) => ran.push(id));
    call(1);
    call(2);
    yield 60_000;
    yield 60_000;
    call(3);
    assert.deepEqual(ran, [1, 2, 3]);
  },

  *"a debounce runs by its maxWait"() {
    const ran = [];
    const call = debounce("1m", { maxWait: "100s" })((id) => ran.push(id));
    for (const id of [1, 2, 3]) {
      call(id);
      yield 40_000;
    }
    assert.deepEqual(ran, [3]);
  },

  *"a timeout expires"() {
    let error;
    timeout("1m")(() => new Promise(() => {}))().catch((thrown) => (error = thrown));
    yield 60_000;
    assert.equal(error?.code, "TIMEOUT");
  },
};

/** As {@link clockCases}, for a driver that can also wait for a native async function. */
export const asyncClockCases = {
  *"a retry stops at within"() {
    let attempts = 0;
    const policy = { attempts: 9, delay: () => "20s", within: "50s" };
    retry(policy)(() => Promise.reject(new Error(`attempt ${++attempts}`)))().catch(() => {});
    for (const ms of [0, 20_000, 20_000, 20_000, 20_000]) yield ms;
    assert.equal(attempts, 3);
  },
};
