import assert from "node:assert/strict";
import { describe, test } from "node:test";
import "zone.js/node";
import "zone.js/testing";

// Loaded after zone.js, as in an Angular application.
const { concurrency, counted, logged, memoize, retry, timed } =
  await import("./support/wrapkit.js");
const { clockCases } = await import("./support/clock-cases.js");

const later = (settle) =>
  new Promise((resolve, reject) => setTimeout(() => settle(resolve, reject)));

test("zone.js has replaced the global Promise", () => {
  assert.equal(Promise.name, "ZoneAwarePromise");
});

for (const [kind, make] of Object.entries({
  "a native promise": (settle) => async () => later(settle),
  "a promise of zone.js": (settle) => () => later(settle),
})) {
  const failing = (onRun = () => {}) =>
    make((_resolve, reject) => {
      onRun();
      reject(new Error("down"));
    });

  describe(kind, () => {
    test("is logged when it settles", async () => {
      const phases = [];
      const call = logged({ sink: ({ phase }) => phases.push(phase) })(failing())();
      assert.deepEqual(phases, ["call"]);
      await assert.rejects(call, /down/);
      assert.deepEqual(phases, ["call", "throw"]);
    });

    test("is timed as a failure", async () => {
      const call = timed({ log: false })(counted(failing()));
      await assert.rejects(call(), /down/);
      assert.equal(timed.of(call).stats().errors, 1);
    });

    test("is retried, and its failure is not remembered", async () => {
      let runs = 0;
      const call = memoize(retry({ attempts: 2, delay: 0 })(failing(() => runs++)));
      await assert.rejects(call(), /down/);
      await assert.rejects(call(), /down/);
      assert.equal(runs, 4);
    });

    test("holds its concurrency slot until it settles", async () => {
      const steps = [];
      const work = make((resolve) => resolve(steps.push("end")));
      const call = concurrency(1)(() => (steps.push("start"), work()));
      await Promise.all([call(), call()]);
      assert.deepEqual(steps, ["start", "end", "start", "end"]);
    });
  });
}

// Angular's fakeAsync and tick are these functions of zone.js.
const { fakeAsync, tick } = Zone[Zone.__symbol__("fakeAsyncTest")];

for (const [name, steps] of Object.entries(clockCases)) {
  test(`under fakeAsync, ${name}`, () => {
    const run = fakeAsync(() => {
      for (const ms of steps()) tick(ms);
    });
    Zone.current.fork(new Zone.ProxyZoneSpec()).run(run);
  });
}
