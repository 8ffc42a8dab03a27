import { retry, stack, timeout } from "wrapkit";
import { forms } from "../../support/forms.js";
import { advance, never, sleep, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();

/** Fails, then gives a result that `until` rejects, and then one that it accepts. */
const script = () =>
  jest
    .fn()
    .mockRejectedValueOnce("down")
    .mockResolvedValueOnce("pending")
    .mockResolvedValue("done");
const until = (result) => result === "done";

describe.each(forms)("on %s", (_title, form) => {
  test("beforeRetry is awaited after each wait, and not before the first attempt", async () => {
    const [body, beforeRetry] = [script(), jest.fn(() => sleep(100))];
    const { call, self } = form(retry({ delay: () => 10, until, beforeRetry }), body);
    const outcome = track(call());
    const counts = [];
    for (const ms of [9, 1, 99, 1, 110]) {
      await advance(ms);
      counts.push(`${body.mock.calls.length} runs, ${beforeRetry.mock.calls.length} hooks`);
    }
    expect(counts).toEqual([
      "1 runs, 0 hooks",
      "1 runs, 1 hooks",
      "1 runs, 1 hooks",
      "2 runs, 1 hooks",
      "3 runs, 2 hooks",
    ]);
    expect(outcome).toEqual({ value: "done" });
    expect(beforeRetry.mock.calls).toEqual([
      [{ error: "down", attempt: 1 }],
      [{ result: "pending", attempt: 2 }],
    ]);
    expect(beforeRetry.mock.contexts[0]).toBe(self);
  });

  test.each([
    ["rejects", () => Promise.reject(new Error("no token"))],
    ["throws", () => JSON.parse("no token")],
  ])("a beforeRetry that %s ends the call", async (_how, beforeRetry) => {
    const body = script();
    await expect(form(retry({ delay: 0, beforeRetry }), body).call()).rejects.toThrow("no token");
    expect(body).toHaveBeenCalledTimes(1);
  });

  test("onRetry and a delay function get the result", async () => {
    const [onRetry, delay] = [jest.fn(), jest.fn(() => 0)];
    await form(retry({ until, onRetry, delay }), script()).call();
    expect(onRetry.mock.calls).toEqual([
      [{ error: "down", attempt: 1, delay: 0 }],
      [{ result: "pending", attempt: 2, delay: 0 }],
    ]);
    expect(delay.mock.calls).toEqual([
      [1, "down"],
      [2, undefined, "pending"],
    ]);
  });
});

test.each([
  ["the last attempt", { attempts: 1 }],
  ["an error that is not retried", { when: () => false }],
])("beforeRetry does not follow %s", async (_name, options) => {
  const beforeRetry = jest.fn();
  await expect(retry({ ...options, beforeRetry })(script())()).rejects.toBe("down");
  expect(beforeRetry).not.toHaveBeenCalled();
});

test("beforeRetry makes it async-only", async () => {
  const beforeRetry = jest.fn();
  const body = jest.fn(() => "ok").mockImplementationOnce(() => JSON.parse("down"));
  const outcome = track(retry({ beforeRetry })(() => body())());
  await jest.runAllTimersAsync();
  expect([outcome, beforeRetry.mock.calls.length]).toEqual([{ value: "ok" }, 1]);
});

test("a timeout above ends a beforeRetry that hangs, and no attempt follows", async () => {
  const body = script();
  const outcome = track(stack(timeout(50), retry({ delay: 1, beforeRetry: never }))(body)());
  await jest.runAllTimersAsync();
  expect([outcome.error.code, body.mock.calls.length]).toEqual(["TIMEOUT", 1]);
});

test("no attempt starts after within, however long beforeRetry took", async () => {
  const outcome = track(retry({ delay: 1, within: 50, beforeRetry: () => sleep(60) })(script())());
  await jest.runAllTimersAsync();
  expect(outcome).toEqual({ error: "down" });
});
