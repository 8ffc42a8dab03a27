import { circuitBreaker, CircuitOpenError, liveState, retry } from "wrapkit";
import { resetAll } from "wrapkit/testing";
import { advance, deferred, sleep, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();
afterEach(resetAll);

const wrapped = (cause) => Promise.reject(new Error("wrapped", { cause }));

describe.each([
  ["before an await", (inner) => inner()],
  ["after an await", (inner) => sleep(1).then(inner)],
  ["through Promise.any", (inner) => Promise.any([inner()])],
  ["and wraps its error", (inner) => inner().catch(wrapped)],
])("a method that calls another %s", (_, reach) => {
  function payments(options) {
    const supplier = circuitBreaker({ scope: "shared", cooldown: 100, ...options });
    class Payments {
      isDown = false;
      @supplier async token() {
        if (this.isDown) throw new Error("down");
      }
      @supplier async charge() {
        await reach(() => this.token());
      }
    }
    const service = new Payments();
    const breaker = circuitBreaker.of(Payments, "charge");
    async function charge() {
      track(service.charge());
      await advance(1);
      return breaker.state;
    }
    return { service, breaker, charge };
  }

  test.each([{}, { when: (error) => !(error instanceof CircuitOpenError) }, { rate: 0.5 }])(
    "closes their shared circuit on probation, with %o",
    async (options) => {
      const { service, breaker, charge } = payments(options);
      breaker.open();
      await advance(100);
      expect(await charge()).toBe("closed");
      service.isDown = true;
      expect(await charge()).toBe("open");
    },
  );

  test("ends the probation with a success", async () => {
    const { service, breaker, charge } = payments();
    breaker.open();
    await advance(100);
    await charge();
    await charge();
    service.isDown = true;
    expect(await charge()).toBe("closed");
  });

  test.each([{}, { when: () => true }])(
    "is not retried once for each level, with %o",
    async (options) => {
      const send = jest.fn(() => Promise.reject(new Error("down")));
      @retry({ attempts: 3, delay: 1, ...options })
      class Orders {
        async place() {
          await reach(() => this.save());
        }
        async save() {
          await reach(() => this.send());
        }
        async send() {
          await send();
        }
      }
      const placed = track(new Orders().place());
      await advance(1000);
      expect([placed, send.mock.calls.length]).toEqual([{ error: expect.any(Error) }, 3]);
    },
  );
});

test("a trial that another circuit refuses has failed", async () => {
  const call = circuitBreaker({ cooldown: 100 })(() =>
    Promise.reject(new CircuitOpenError("other", 1)),
  );
  circuitBreaker.of(call).open();
  await advance(100);
  await expect(call()).rejects.toThrow("other");
  expect(circuitBreaker.of(call).state).toBe("open");
});

test("a call that is refused beside a trial does not close the circuit", async () => {
  const trial = deferred();
  const call = circuitBreaker({ cooldown: 100 })(async () => trial.promise);
  circuitBreaker.of(call).open();
  await advance(100);
  track(call());
  await expect(call()).rejects.toThrow(CircuitOpenError);
  expect(circuitBreaker.of(call).state).toBe("half-open");
});

describe("@retry", () => {
  test("does not multiply sync calls or recursion", () => {
    let runs = 0;
    const descend = retry((depth) => {
      if (depth > 0) return descend(depth - 1);
      throw new Error(`run ${++runs}`);
    });
    expect(() => descend(3)).toThrow("run 3");
  });

  test("tries again when a call beside it gave up on an error that they share", async () => {
    const login = deferred();
    const attempts = [Promise.reject(new Error("down")), login.promise];
    let charges = 0;
    @retry({ attempts: 2, delay: 0 })
    class Bank {
      async balance() {
        await attempts.shift();
      }
      async charge() {
        if (++charges === 1) await login.promise.finally(() => sleep(1));
      }
    }
    track(new Bank().balance());
    await advance();
    const charged = track(new Bank().charge());
    login.reject(new Error("no login"));
    await advance(1);
    expect(charged).toEqual({ value: undefined });
  });

  test("tries again what another @retry gave up on", async () => {
    const body = jest.fn(() => Promise.reject(new Error("down")));
    track(retry({ delay: 1 })(retry({ delay: 1 })(body))());
    await advance(1000);
    expect(body).toHaveBeenCalledTimes(9);
  });

  test("gives each of several calls its attempts, though they fail with one error object", async () => {
    const error = new Error("down");
    const body = jest.fn(() => sleep(10).then(() => Promise.reject(error)));
    const call = retry({ delay: 0 })(body);
    for (const gap of [15, 100, 100]) {
      track(call());
      await advance(gap);
    }
    expect(body).toHaveBeenCalledTimes(9);
  });
});

test.each([["a"], [undefined], []])(
  "a keyed circuit that is idle is closed, after the call %p",
  async (...keys) => {
    const ping = circuitBreaker({ key: (host) => host, cooldown: 20 })(async () => {});
    for (const key of keys) await ping(key);
    circuitBreaker.of(ping).open();
    expect(circuitBreaker.of(ping).state).toBe("open");
    await advance(41);
    expect([liveState()[0].state, circuitBreaker.of(ping).stateOf(keys[0])]).toEqual([
      "closed",
      "closed",
    ]);
  },
);
