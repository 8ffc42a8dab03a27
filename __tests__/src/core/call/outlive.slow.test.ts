import { getEventListeners, once as nextEvent } from "node:events";
import { PassThrough } from "node:stream";
import { Observable } from "rxjs";
import { callSignal, configure, debounce, memoize, once, retry, throttle, timeout } from "wrapkit";
import { hedge } from "../../../../examples/support/hedge.js";
import { advance, isCollected, memoryLogger, useFakeTimers } from "../../../support/helpers.js";

useFakeTimers();
beforeAll(() => configure({ logger: memoryLogger() }));

async function settle(promise) {
  await advance(10);
  return promise;
}
const listenersOf = (signal) => getEventListeners(signal, "abort").length;

describe.each([
  ["@timeout", timeout("1s")],
  ["@memoize", memoize],
  ["@once", once],
  ["@debounce", debounce(10)],
  ["@throttle", throttle(10, { leading: false })],
  ["a leading @throttle", throttle(10, { trailing: false })],
  ["@hedge", hedge("1s")],
  ["@memoize @retry @timeout", (fn) => memoize(retry(timeout("1s")(fn)))],
])("under %s", (_, decorate) => {
  test.each([
    ["a Response", () => new Response(new ReadableStream())],
    ["a web stream", () => new ReadableStream()],
    ["a Node stream", () => new PassThrough()],
    ["an async generator", () => (async function* () {})()],
    ["an Observable", () => new Observable()],
    ["a stream in a reply", () => ({ status: 200, Body: new PassThrough() })],
    ["a Response in a reply", () => ({ response: new Response(new ReadableStream()) })],
  ])("the caller's abort reaches %s", async (_, make) => {
    const controller = new AbortController();
    let given;
    const open = decorate(async ({ signal }) => ((given = signal), make()));
    const result = await settle(open({ signal: controller.signal }));
    await advance(5000);
    expect(given.aborted).toBe(false);
    controller.abort("enough");
    expect([given.reason, result]).toEqual(["enough", expect.anything()]);
  });

  test("the caller's abort reaches callSignal()", async () => {
    const controller = new AbortController();
    const open = timeout("1s")(
      decorate(async (_signal, own = callSignal()) => ({ own, body: new PassThrough() })),
    );
    const result = await settle(open(controller.signal));
    controller.abort();
    expect(result.own.aborted).toBe(true);
  });

  test.each([
    ["data", async () => ({})],
    ["a failure", () => Promise.reject(Object.assign(new Error("missing"), { status: 404 }))],
  ])("%s leaves no listener on a long-lived signal", async (_, method) => {
    const { signal } = new AbortController();
    const call = decorate(method);
    for (let n = 0; n < 20; n++) await settle(call(signal).catch(() => {}));
    expect(listenersOf(signal)).toBe(0);
  });

  test("open streams share one listener, which goes when they have closed", async () => {
    const { signal } = new AbortController();
    const streams = [];
    for (let n = 0; n < 20; n++) {
      streams.push(await settle(decorate(async () => new PassThrough())(signal)));
    }
    expect(listenersOf(signal)).toBe(1);
    await Promise.all(streams.map((stream) => nextEvent(stream.destroy(), "close")));
    expect(listenersOf(signal)).toBe(0);
  });

  test("a garbage collection frees a dropped stream's link, and keeps a held one's", async () => {
    const controller = new AbortController();
    // The stream refers to its signal, as a real one does.
    const method = async (given) => Object.assign(new PassThrough(), { given });
    const open = () => settle(decorate(method)(controller.signal));
    const held = await open();
    expect(await isCollected(async () => (await open()).given)).toBe(true);
    controller.abort();
    expect(held.given.aborted).toBe(true);
  });
});
