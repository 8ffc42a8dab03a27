// The tests that each runner runs under its set-up from docs/testing.md.
import assert from "node:assert/strict";
import * as kit from "wrapkit";
import { bypass, skipBackoff } from "wrapkit/testing";

const fail = () => Promise.reject(new Error("down"));
const charge = kit.circuitBreaker({ failures: 1, cooldown: "1h" })(async (work) => work());
const send = kit.rateLimit({ limit: 1, per: "1h", wait: true })(async () => "sent");
const find = kit.memoize({ ttl: "1h" })(() => ({}));
const save = kit.stack(kit.counted, kit.debounce("1h"))(async () => "saved");
const load = kit.retry({ delay: () => "10s" })(async (attempts) => attempts.shift()());
const HOUR = 3_600_000;

export function defineSuite(test, advance) {
  const found = new Set();
  for (const round of ["first", "second"]) {
    test(`the ${round} test finds all as new, and leaves a mess`, async () => {
      await assert.rejects(charge(fail), /down/);
      await assert.rejects(charge(fail), kit.CircuitOpenError);
      assert.equal(kit.rateLimit.of(send).queued, 0);
      assert.equal(await send(), "sent");
      assert.equal(found.has(find()), false);
      found.add(find());
      // Nobody awaits these, so the runner would report their cancellation if it were unhandled.
      send();
      save();
    });
  }

  test("fake timers drive a cooldown, a ttl, a queue and a debounce", async () => {
    await assert.rejects(charge(fail), /down/);
    const [result, waiting] = [find(), Promise.all([send(), send(), save()])];
    await advance(HOUR - 1000);
    assert.deepEqual([kit.circuitBreaker.of(charge).state, find() === result], ["open", true]);
    await advance(1000);
    assert.deepEqual(await waiting, ["sent", "sent", "saved"]);
    assert.deepEqual([await charge(() => "ok"), find() === result], ["ok", false]);
  });

  test("fake timers drive retries and a timeout", async () => {
    const loading = load([fail, fail, () => "ok"]);
    const hanging = kit.timeout("15s")(() => new Promise(() => {}))();
    const timedOut = assert.rejects(hanging, kit.TimeoutError);
    await advance(10_000);
    await advance(10_000);
    assert.equal(await loading, "ok");
    await timedOut;
  });

  test("skipBackoff and bypass work until they are undone", async () => {
    const undos = [skipBackoff(), bypass(kit.memoize)];
    assert.equal(await load([fail, fail, () => "ok"]), "ok");
    assert.notEqual(find(), find());
    for (const undo of undos) undo();
    assert.equal(find(), find());
  });
}
