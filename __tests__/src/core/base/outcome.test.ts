import { readFile } from "node:fs/promises";
import { counted, logged, timed } from "wrapkit";
import { traced } from "wrapkit/otel";
import { deferred } from "../../../support/helpers.js";
import { runScript } from "../../../support/process.js";

const broken = () => {
  throw new Error("listener");
};
const observers = {
  logged: (heard) =>
    logged({
      sink: ({ phase }) => {
        if (phase !== "call") heard();
        broken();
      },
    }),
  timed: (heard) =>
    timed({
      logger: { info: broken },
      onTiming: () => {
        heard();
        broken();
      },
    }),
  traced: (heard) =>
    traced({
      tracer: {
        startSpan: () => ({
          end() {
            heard();
            broken();
          },
          setStatus: broken,
        }),
      },
    }),
};

describe.each([...Object.keys(observers), "counted"])("%s", (name) => {
  function observed(fn) {
    const heard = jest.fn();
    const call = name === "counted" ? counted(fn) : observers[name](heard)(fn);
    return {
      call,
      ended: () => (name === "counted" ? counted.of(call).count : heard.mock.calls.length),
    };
  }

  test("records when a promise settles, also one from another realm", async () => {
    const own = deferred();
    const { call, ended } = observed((promise) => promise);
    const calls = [call(own.promise), call(readFile(__filename))];
    expect(ended()).toBe(0);
    own.reject("no");
    await Promise.allSettled(calls);
    expect(ended()).toBe(2);
  });

  test("records once when a generator ends, however it ends", async () => {
    const { call, ended } = observed(function* () {
      yield 1;
      yield 2;
    });
    const [whole, broke, unstarted] = [call(), call(), call()];
    whole.next();
    expect(ended()).toBe(0);
    expect([...whole, ...whole]).toEqual([2]);
    broke.next();
    expect(() => broke.throw(new Error("in"))).toThrow("in");
    unstarted.return();
    expect(ended()).toBe(3);
  });

  test("never starts a lazy thenable", () => {
    const then = jest.fn();
    class Lazy extends Promise {
      then() {
        then();
      }
    }
    for (const lazy of [{ then }, { then, [Symbol.toStringTag]: "Promise" }, new Lazy(() => {})]) {
      expect(observed(() => lazy).call()).toBe(lazy);
    }
    expect(then).not.toHaveBeenCalled();
  });

  test("gives back a promise that has extra members as it is", async () => {
    class Cancellable extends Promise {
      cancel() {}
    }
    for (const promise of [
      Object.assign(Promise.resolve(), { cancel() {} }),
      Object.assign(Promise.resolve(), { [Symbol()]: 1 }),
      Cancellable.resolve(),
    ]) {
      const { call, ended } = observed(() => promise);
      expect(call()).toBe(promise);
      await promise;
      expect(ended()).toBe(1);
    }
  });
});

test("an ignored rejection is reported once, and a handled, late or cancelled one never", async () => {
  const { stdout, stderr } = await runScript("__tests__/support/unhandled.ts");
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toEqual([
    "cached",
    "debounced",
    "first call",
    "memoized",
    "observed",
    "throttled",
  ]);
});

test("pending calls keep the process alive, and housekeeping does not", async () => {
  expect(await runScript("__tests__/support/exits.ts")).toEqual({
    status: 0,
    stdout: "second try\n",
    stderr: "",
  });
});
