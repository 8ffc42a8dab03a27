import { memoize } from "wrapkit";
import { forms } from "../../support/forms.js";
import { advance, sleep, thrownBy, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();

describe.each(forms)("on %s", (_title, form) => {
  test.each([
    [false, 0],
    [0, 0],
    [true, 50],
    [20, 20],
    ["20", 20],
    ["1s", 1000],
  ])("%p keeps a result for %d ms from when it settled", async (answer, life) => {
    for (const keep of [answer, () => answer]) {
      const { call, controls } = form(memoize({ ttl: 50, keep }), () => sleep(5));
      call("id");
      await advance(5 + Math.max(life - 1, 0));
      expect(controls(memoize).has("id")).toBe(life > 0);
      await advance(1);
      expect(controls(memoize).has("id")).toBe(false);
    }
  });

  test("it is asked once with the settled result, and waiting callers share the run", async () => {
    const keep = jest.fn(() => false);
    let runs = 0;
    const { call, self } = form(memoize({ keep }), async () => ++runs);
    expect(await Promise.all([call("a", 2), call("a", 2), call("a", 2)])).toEqual([1, 1, 1]);
    expect(keep.mock.calls).toEqual([[1, "a", 2]]);
    expect(keep.mock.contexts[0]).toBe(self);
    expect(await call("a", 2)).toBe(2);
  });

  test("it is not asked about a failure or a hit", async () => {
    const keep = jest.fn(() => true);
    const body = jest.fn().mockRejectedValueOnce("down").mockResolvedValue("ok");
    const { call } = form(memoize({ keep }), body);
    await expect(call()).rejects.toBe("down");
    expect([await call(), await call(), keep.mock.calls]).toEqual(["ok", "ok", [["ok"]]]);
  });

  test.each([
    ["nothing", () => {}, "@memoize: keep must be true, false or a duration, got undefined"],
    ["NaN", () => NaN, "@memoize: keep must be zero or more, got NaN"],
    ["a promise", async () => true, "@memoize: keep returned a promise"],
    ["a throw", (result) => result.a.b, "reading 'b'"],
  ])("%s from it fails every waiting caller, and stores nothing", async (_name, keep, message) => {
    const { call, controls } = form(memoize({ keep }), () => "ok");
    await Promise.all([call(), call()].map((one) => expect(one).rejects.toThrow(message)));
    expect(controls(memoize).info().size).toBe(0);
  });
});

test("true without a ttl is for ever, and so is Infinity with one", async () => {
  const calls = [{ keep: () => true }, { ttl: 1, keep: () => Infinity }].map((options) =>
    memoize(options)(() => ({})),
  );
  const first = calls.map((call) => call());
  await advance(1e12);
  expect(calls.map((call, index) => call() === first[index])).toEqual([true, true]);
});

test("a sync method's unkept result pushes no other out, nor does a bad answer", () => {
  class Users {
    @memoize({ max: 1, keep: ({ answer }) => answer }) find(answer) {
      return { answer };
    }
  }
  const users = new Users();
  const kept = users.find(true);
  expect(users.find(false)).not.toBe(users.find(false));
  expect(thrownBy(() => users.find("yes")).message).toMatch("keep must be");
  expect(users.find(true)).toBe(kept);
});

test("a bad literal is refused when the class is defined", () => {
  expect(() => memoize({ keep: "always" })).toThrow("keep must be true, false or a duration");
});

test.each([-1, -0.5, -Infinity, "-30s", "-100"])(
  "a keep of %p is past, and stores nothing",
  (past) => {
    const load = memoize({ keep: () => past })(() => "valid");
    expect([load(), memoize.of(load).info().size]).toEqual(["valid", 0]);
    expect(() => memoize({ keep: past })).toThrow(RangeError);
  },
);
