import * as kit from "wrapkit";
import { forms } from "../support/forms.js";
import { advance, deferred, never, track, useFakeTimers } from "../support/helpers.js";

useFakeTimers();

const { circuitBreaker, concurrency, defineDecorator, rateLimit, stack } = kit;
const scope = "shared";
const fail = () => Promise.reject("down");

/** One member of each form, each in a class or function of its own, under one decorator value. */
const everywhere = (decorator, body, config) =>
  forms.map(([, form]) => form(decorator, body, config));

const tally = defineDecorator("tally", (fn, _options, member) => {
  const [calls, others] = [0, 100].map((n) => member.state(() => ({ n }), scope));
  member.controls((self) => [calls(self).n, others(self).n]);
  return function (...args) {
    calls(this).n++;
    return fn.apply(this, args);
  };
});

describe.each([
  ["a saved decorator", (decorator) => decorator],
  ["a stack", (decorator) => stack(kit.counted, stack(decorator))],
])("%s", (_title, save) => {
  test("has one circuit, which any member's controls reach", async () => {
    const members = everywhere(save(circuitBreaker({ failures: forms.length, scope })), fail);
    for (const { call } of members) await expect(call()).rejects.toBe("down");
    for (const { call, controls } of members) {
      await expect(call()).rejects.toThrow(kit.CircuitOpenError);
      expect(controls(circuitBreaker).state).toBe("open");
    }
    members.at(-1).controls(circuitBreaker).reset();
    await expect(members[0].call()).rejects.toBe("down");
  });

  test("has one concurrency limit, and a queued call runs its own method", async () => {
    const policy = save(concurrency(1, { scope }));
    const gate = deferred();
    const members = forms.map(([title, form]) =>
      form(policy, async function () {
        await gate.promise;
        return [title, this];
      }),
    );
    const calls = members.map(({ call }) => call());
    for (const { controls } of members)
      expect({ ...controls(concurrency) }).toEqual({ active: 1, queued: forms.length - 1 });
    gate.resolve();
    for (const [index, [title, self]] of (await Promise.all(calls)).entries())
      expect([title, self === members[index].self]).toEqual([forms[index][0], true]);
  });

  test("has one rate limit for each key", async () => {
    const policy = save(rateLimit({ limit: 1, per: "1s", key: (user) => user, scope }));
    const [first, ...others] = everywhere(policy, (user) => user);
    await first.call("a");
    for (const [index, { call }] of others.entries()) {
      await expect(call("a")).rejects.toThrow(kit.RateLimitError);
      expect(await call(index)).toBe(index);
    }
    others[0].controls(rateLimit).reset();
    expect(await first.call("a")).toBe("a");
  });

  test.each([
    ["called", () => tally()],
    ["bare", () => tally],
  ])("has each of the states that a user's own declares, %s", async (_how, make) => {
    const members = everywhere(save(make()), () => {});
    const [before] = members[0].controls(tally);
    for (const { call } of members) await call();
    for (const { controls } of members)
      expect(controls(tally)).toEqual([before + forms.length, 100]);
  });
});

test("two values with equal options share nothing, nor does one value of scope class", async () => {
  const [options, perClass] = [{ failures: 1, scope }, circuitBreaker({ failures: 1 })];
  class Payments {
    @circuitBreaker(options) async a() {
      throw "down";
    }
    @circuitBreaker(options) async b() {}
    @perClass async c() {
      throw "down";
    }
    @perClass async d() {}
  }
  await Promise.allSettled([new Payments().a(), new Payments().c()]);
  const states = [..."abcd"].map((name) => circuitBreaker.of(Payments, name).state);
  expect(states).toEqual(["open", "closed", "open", "closed"]);
});

test("a refusal names the member that was called, and a class reaches the controls", async () => {
  const stripe = stack(circuitBreaker({ scope }), concurrency(1, { queue: 0, scope }));
  class Payments {
    @stripe async charge() {
      await never();
    }
    @stripe async refund() {}
  }
  class Child extends Payments {}
  new Payments().charge();
  await expect(new Child().refund()).rejects.toThrow("Payments.refund");
  circuitBreaker.of(Payments, "charge").open();
  await expect(new Child().refund()).rejects.toMatchObject({
    code: "CIRCUIT_OPEN",
    message: expect.stringContaining("Payments.refund"),
  });
});

test("a shared limit may come from the instance", async () => {
  const config = { limit: 2 };
  const policy = concurrency((self) => self.config.limit, { scope });
  const members = everywhere(policy, never, config);
  for (const { call } of members) track(call());
  await advance();
  expect(members[0].controls(concurrency).active).toBe(2);
});

test.each([
  ["memoize", () => kit.memoize({ scope })],
  ["once", () => kit.once({ scope })],
  ["debounce", () => kit.debounce(1, { scope })],
  ["throttle", () => kit.throttle(1, { scope })],
])("@%s refuses it", (name, make) => {
  expect(make).toThrow(`@${name}: scope must be "instance" or "class", got "shared"`);
});

test.each(forms)("a user's own decorator that shares results refuses it on %s", (_title, form) => {
  const wrap = (fn, _options, member) => member.state(() => ({}), scope) && fn;
  const remembers = defineDecorator("remembers", wrap, { role: "shares" });
  expect(() => form(remembers, fail)).toThrow("two methods would share results");
});
