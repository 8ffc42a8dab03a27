import { CircuitOpenError, ForbiddenError, retry, ValidationError } from "wrapkit";
import { advance, recordEvents, thrownBy, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();
const events = recordEvents();

/** When each attempt started, and how the call ended. */
async function attempts(options, error = new Error("down")) {
  const [start, times] = [performance.now(), []];
  const outcome = track(
    retry(options)(async function load() {
      times.push(performance.now() - start);
      throw error;
    })(),
  );
  await jest.runAllTimersAsync();
  expect(outcome.error).toBe(error);
  return times;
}

const exact = { jitter: "none" };

test("it backs off and rethrows the last error itself", async () => {
  expect(await attempts(exact)).toEqual([0, 100, 300]);
  expect(await attempts({ ...exact, attempts: 5, delay: "1s", factor: 3, maxDelay: "5s" })).toEqual(
    [0, 1000, 4000, 9000, 14000],
  );
  expect(await attempts({ attempts: 1 }, "not an Error")).toEqual([0]);
  expect(await attempts({ ...exact, attempts: 2, delay: "30d", maxDelay: "60d" })).toEqual([
    0,
    30 * 864e5,
  ]);
});

test("full jitter is the default, except for a delay function", async () => {
  jest.spyOn(Math, "random").mockReturnValue(0.25);
  expect(await attempts()).toEqual([0, 25, 75]);
  expect(
    await attempts({ delay: (attempt, error) => `${attempt * error.message.length}s` }),
  ).toEqual([0, 4000, 12000]);
});

test("no attempt starts later than within", async () => {
  expect(await attempts({ ...exact, attempts: Infinity, within: 700 })).toEqual([0, 100, 300, 700]);
  expect(await attempts({ ...exact, attempts: Infinity, within: 699 })).toEqual([0, 100, 300]);
});

test("it waits at least as long as the error asks, and gives up past maxDelay", async () => {
  const wait = async (error) => (await attempts({ ...exact, attempts: 2 }, error))[1];
  expect(await wait({ retryAfter: 1500 })).toBe(1500);
  expect(await wait({ retryAfter: 5 })).toBe(100);
  expect(await wait({ headers: { "Retry-After": "2" } })).toBe(2000);
  expect(
    await wait({ response: new Response(null, { status: 503, headers: { "retry-after": "3" } }) }),
  ).toBe(3000);
  jest.setSystemTime(0);
  expect(
    await wait({ response: { headers: { "retry-after": new Date(4000).toUTCString() } } }),
  ).toBe(4000);
  for (const junk of ["soon", "-5", "1 2050", ""])
    expect(await wait({ headers: { "retry-after": junk } })).toBe(100);
  expect(await wait({ headers: { "retry-after": "31" } })).toBeUndefined();
});

test("a caller's fault and an open circuit are not retried, unless when says so", async () => {
  const final = [
    { status: 404 },
    { statusCode: 400 },
    new ValidationError("m", []),
    new ForbiddenError("m"),
    new CircuitOpenError("m", 1),
    new DOMException("", "AbortError"),
  ];
  for (const error of final) expect(await attempts({}, error)).toHaveLength(1);
  for (const error of [{ status: 408 }, { statusCode: 429 }, { status: 500 }, null])
    expect(await attempts({}, error)).toHaveLength(3);
  expect(
    await attempts({ when: (error, attempt) => error.status === 404 && attempt < 2 }, final[0]),
  ).toHaveLength(2);
});

test("onRetry and the event tell of each retry, and a throw in onRetry changes nothing", async () => {
  const [error, onRetry] = [
    new Error("down"),
    jest.fn(() => {
      throw new Error("listener");
    }),
  ];
  await attempts({ ...exact, onRetry }, error);
  const told = [
    { error, attempt: 1, delay: 100 },
    { error, attempt: 2, delay: 200 },
  ];
  expect(onRetry.mock.calls.flat()).toEqual(told);
  expect(events).toEqual(told.map((facts) => ({ type: "retry", label: "load", ...facts })));
});

test("a sync throw is retried at once, unless the error asks for a wait", () => {
  let runs = 0;
  expect(
    retry(() => {
      if (++runs < 3) throw runs;
      return "ok";
    })(),
  ).toBe("ok");
  expect(
    thrownBy(
      retry(() => {
        throw { retryAfter: 1, run: ++runs };
      }),
    ).run,
  ).toBe(4);
});

test("with a delay, a sync throw is waited on too", async () => {
  let runs = 0;
  const call = track(
    retry({ ...exact, delay: 50 })(() => {
      if (++runs < 2) throw runs;
      return Promise.resolve("ok");
    })(),
  );
  await advance(49);
  expect(runs).toBe(1);
  await advance(1);
  expect(call).toEqual({ value: "ok" });
});

test("until retries a result, and gives the last when attempts run out", async () => {
  let runs = 0;
  expect(retry({ until: (n) => n === 2 })(() => ++runs)()).toBe(2);
  const call = track(retry({ until: () => false })(async () => ++runs)());
  await jest.runAllTimersAsync();
  expect(call).toEqual({ value: 5 });
});

test("a first-try success sets no timer, adds no listener and builds no event", async () => {
  const { signal } = new AbortController();
  const [listen, setTimer] = [
    jest.spyOn(signal, "addEventListener"),
    jest.spyOn(globalThis, "setTimeout"),
  ];
  expect(await retry(async () => 1)(signal)).toBe(1);
  expect([listen.mock.calls, setTimer.mock.calls, events]).toEqual([[], [], []]);
  setTimer.mockRestore();
});

test("within holds when a wait has run late", async () => {
  const fail = jest.fn().mockRejectedValue("down");
  const call = track(retry({ ...exact, within: 150 })(() => fail())());
  await advance(99);
  jest.spyOn(performance, "now").mockReturnValue(performance.now() + 100);
  await advance(1);
  expect([call, fail.mock.calls.length]).toEqual([{ error: "down" }, 1]);
});
