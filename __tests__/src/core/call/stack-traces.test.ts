import { followCalls, logged, memoize, retry, timeout } from "wrapkit";
import { advance, sleep, track, useFakeTimers } from "../../../support/helpers.js";

useFakeTimers();

const readmeStack = (fn) =>
  logged({ args: true, sink() {} })(
    memoize({ ttl: "5m" })(retry({ attempts: 4 })(timeout("2s")(fn))),
  );

describe.each([
  ["@timeout", timeout("2s")],
  ["two of @timeout", (fn) => timeout("3s")(timeout("2s")(fn))],
  ["the README's stack", readmeStack],
  // This one is last, because nothing stops calls from being followed.
  ["the README's stack, once calls are followed", (fn) => (followCalls(), readmeStack(fn))],
])("through %s", (_, decorate) => {
  describe.each([
    ["no signal", () => []],
    ["a signal", () => [new AbortController().signal]],
    ["a signal in the options", () => [{ signal: new AbortController().signal }]],
  ])("with %s", (_, args) => {
    test.each([
      ["a caller's fault", 404],
      ["a failure that is retried", 503],
    ])("%s keeps its async callers", async (_, status) => {
      const quote = decorate(async () => {
        await sleep(1);
        throw Object.assign(new Error("down"), { status });
      });
      async function checkout() {
        await quote(...args());
      }
      async function handleRequest() {
        await checkout();
      }
      const outcome = track(handleRequest());
      await advance(5000);
      expect(outcome.error.stack).toMatch(/ checkout .*\n.* handleRequest /);
    });
  });
});
