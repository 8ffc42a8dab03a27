import { circuitBreaker, concurrency, liveState, memoize, rateLimit, stack, timed } from "wrapkit";
import { resetAll } from "wrapkit/testing";
import { forms } from "../../support/forms.js";
import { advance, isCollected, never, sleep, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();
afterEach(async () => {
  // The calls that the first reset cancels end a moment later.
  resetAll();
  await new Promise(jest.requireActual("node:timers").setImmediate);
  resetAll();
});

const key = (user) => user;
const limits = (scope) =>
  stack(
    circuitBreaker({ failures: 1, cooldown: 100, key, scope }),
    rateLimit({ limit: 2, per: "1h", wait: true, key, scope }),
    concurrency(1, { key, scope }),
  );

describe.each(forms)("on %s", (_title, form) => {
  test.each([undefined, "class", "shared"])(
    "scope %s has rows once used, with no key",
    async (scope) => {
      const policy = stack(timed({ log: false }), memoize({ keep: false }), limits(scope));
      const { call, controls } = form(policy, (_user, work) => work());
      expect(liveState()).toEqual([]);
      track(call("ada@example.com", () => sleep(8).then(() => Promise.reject("down"))));
      for (const n of [1, 2, 3]) call("bo@example.com", never, n);
      await advance(8);

      const member = expect.stringMatching(/^(Subject\.#?)?run$/);
      const rows = liveState();
      expect(rows).toEqual([
        { member, decorator: "timed", ...controls(timed).stats(), count: 1, errors: 1, max: 8 },
        { member, decorator: "circuitBreaker", state: "open" },
        { member, decorator: "rateLimit", queued: 1 },
        { member, decorator: "concurrency", active: 1, queued: 1 },
      ]);
      expect(JSON.parse(JSON.stringify(rows))).toEqual(rows);
      await advance(100);
      expect([rows[1].state, liveState()[1].state]).toEqual(["open", "half-open"]);
    },
  );

  test("scope instance has none", async () => {
    await form(limits("instance"), () => {}).call();
    expect(liveState()).toEqual([]);
  });
});

test("a class has one row for all its instances, and a shared policy one for all its members", async () => {
  const [shared, perClass] = [concurrency(9, { scope: "shared" }), concurrency(9)];
  class Payments {
    @shared async charge() {}
    @shared async refund() {}
    @perClass async list() {}
    @perClass async find() {}
    @perClass async unused() {}
  }
  for (const name of ["refund", "charge", "list", "list", "find"]) new Payments()[name]();
  expect(liveState().map(({ member, active }) => `${member} ${active}`)).toEqual([
    "Payments.refund 2",
    "Payments.list 2",
    "Payments.find 1",
  ]);
});

test("a timer that has been reset is still plain JSON", () => {
  const call = timed({ log: false })(function build() {});
  call();
  timed.of(call).reset();
  expect(JSON.parse(JSON.stringify(liveState()))).toEqual([
    {
      member: "build",
      decorator: "timed",
      count: 0,
      errors: 0,
      min: 0,
      mean: 0,
      p50: 0,
      p95: 0,
      p99: 0,
      max: 0,
    },
  ]);
});

test("a function that is dropped is freed, and its rows go", async () => {
  const isFreed = await isCollected(async () => {
    const call = stack(timed({ log: false }), limits())(async () => {});
    await call("key");
    expect(liveState()).toHaveLength(4);
    return call;
  });
  expect([isFreed, liveState()]).toEqual([true, []]);
});
