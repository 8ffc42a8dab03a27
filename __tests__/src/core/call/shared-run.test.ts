import { PassThrough } from "node:stream";
import { configure, debounce, memoize, once, throttle, timeout } from "wrapkit";
import { advance, memoryLogger, track, useFakeTimers } from "../../../support/helpers.js";

useFakeTimers();
beforeAll(() => configure({ logger: memoryLogger() }));

/** Work of 100 ms that heeds its signal, as a client does. */
const work = (signal) =>
  new Promise((resolve, reject) => {
    signal.throwIfAborted();
    signal.addEventListener("abort", () => reject(signal.reason));
    setTimeout(resolve, 100, "done");
  });

describe.each([
  ["@memoize", memoize({ key: () => "same" })],
  ["@once", once],
  ["@debounce", debounce(10)],
  ["@throttle", throttle(10, { leading: false })],
  ["a leading @throttle", throttle(10, { trailing: false })],
  ["@timeout above @memoize", (fn) => timeout("1s")(memoize({ key: () => "same" })(fn))],
])("under %s", (_, decorate) => {
  test.each([
    ["an argument", (signal) => [signal], (signal) => signal],
    ["the last options", (signal) => [{ signal }], ({ signal }) => signal],
    ["earlier options", (signal) => [{ signal }, "more"], ({ signal }) => signal],
    ["AWS's abortSignal", (abortSignal) => [{ abortSignal }], ({ abortSignal }) => abortSignal],
    ["a Request", (signal) => [new Request("data:,", { signal })], ({ signal }) => signal],
  ])("one caller's abort through %s is not another's error", async (_, argsWith, signalOf) => {
    for (const aborter of [0, 1]) {
      const call = decorate(async (first) => work(signalOf(first)));
      const controllers = [new AbortController(), new AbortController()];
      const args = controllers.map(({ signal }) => argsWith(signal));
      const outcomes = args.map((given) => track(call(...given)));
      await advance(50);
      controllers[aborter].abort("mine");
      await advance(500);
      expect(outcomes[1 - aborter]).toEqual({ value: "done" });
    }
  });

  test("a shared stream is aborted only when every caller has aborted", async () => {
    const open = decorate(async (signal) => ({ signal, body: new PassThrough() }));
    const controllers = [new AbortController(), new AbortController()];
    const outcomes = controllers.map(({ signal }) => track(open(signal)));
    await advance(10);
    const { signal } = outcomes[1].value;
    controllers[0].abort();
    expect(signal.aborted).toBe(false);
    controllers[1].abort();
    expect(signal.aborted).toBe(true);
  });
});

test.each([
  ["@memoize", memoize],
  ["@once", once],
])(
  "%s does not give a later caller the stream that an earlier one aborted",
  async (_, decorate) => {
    const open = decorate(async (signal) => ({ signal, body: new PassThrough() }));
    const controller = new AbortController();
    await open(controller.signal);
    controller.abort();
    expect((await open(new AbortController().signal)).signal.aborted).toBe(false);
  },
);
