import { Readable, Writable } from "node:stream";
import { text } from "node:stream/consumers";
import { configure, retry } from "wrapkit";
import { advance, memoryLogger, track, useFakeTimers } from "../../support/helpers.js";

const logger = memoryLogger();
beforeAll(() => configure({ logger }));
beforeEach(() => (logger.lines.length = 0));

const down = new Error("down");
const node = () => Readable.from(["content"]);
const web = () => new Blob(["content"]).stream();

describe("a stream among the arguments", () => {
  class Upload {
    constructor(public file) {}
  }
  const padding = Array(60).fill("text");

  /** Reads the stream in each attempt and fails. It gives the number of attempts. */
  async function attemptsWith(args, read) {
    const send = jest.fn(async (..._args) => {
      await read().catch(() => {});
      throw down;
    });
    await expect(retry({ delay: 0 })(send)(...args)).rejects.toBe(down);
    return send.mock.calls.length;
  }

  test.each([
    ["an argument", (file) => ["name", file]],
    ["an option", (body) => ["name", { body }]],
    ["a list in an option", (content) => [{ attachments: [{ content }] }]],
    ["an instance of the caller's own class", (file) => [new Upload(file)]],
    ["the end of a long list", (file) => [[...padding, file]]],
  ])("is not sent again from %s", async (_, argsWith) => {
    for (const stream of [node(), web()]) {
      expect(await attemptsWith(argsWith(stream), () => text(stream))).toBe(1);
    }
  });

  test.each([
    ["a Node stream that was read in part", node, async (stream) => stream.read()],
    ["a web stream that is locked", web, async (stream) => stream.getReader()],
    ["a web stream that was cancelled", web, (stream) => stream.cancel()],
    ["a Response", () => new Response("content"), (response) => response.text()],
    ["a stream's iterator", () => web().values(), text],
  ])("is not sent again as %s", async (_, make, read) => {
    const value = make();
    expect(await attemptsWith([value], () => read(value))).toBe(1);
  });

  test.each([
    ["an unread Node stream", node],
    ["an unread web stream", web],
    ["a destination", () => new Writable()],
  ])("is retried as %s", async (_, make) => {
    expect(await attemptsWith([{ body: make() }], async () => {})).toBe(3);
    expect(logger.lines).toEqual([]);
  });

  test.each([node, web])("is whole for the attempt that first reads it", async (make) => {
    const send = jest.fn(text).mockRejectedValueOnce(down);
    expect(await retry({ delay: 0 })(send)(make())).toBe("content");
  });

  test("is warned of once, with the way round", async () => {
    const send = retry(async (stream) => Promise.reject(new Error(await text(stream))));
    await expect(send(node())).rejects.toThrow("content");
    await expect(send(node())).rejects.toThrow("content");
    expect(logger.lines).toEqual([expect.stringMatching(/^warn: .*function that opens/)]);
  });
});

describe("between attempts", () => {
  useFakeTimers();

  test("a stream that is read during the wait ends the retries", async () => {
    const stream = web();
    const send = jest.fn(async (_stream) => Promise.reject(down));
    const outcome = track(retry({ delay: () => 100 })(send)(stream));
    await advance(50);
    stream.getReader();
    await advance(50);
    expect([outcome, send.mock.calls.length]).toEqual([{ error: down }, 1]);
  });

  test.each([
    ["a result", async (response) => response],
    ["an error's response", (response) => Promise.reject(Object.assign(new Error(), { response }))],
  ])("%s is freed, but for the last", async (_, give) => {
    const responses = [1, 2, 3].map(() => new Response("busy", { status: 503 }));
    const left = [...responses];
    track(retry({ until: ({ ok }) => ok })(() => give(left.shift()))());
    await advance(1000);
    expect(responses.map(({ bodyUsed }) => bodyUsed)).toEqual([true, true, false]);
  });

  test("a response is freed when the caller aborts the wait", async () => {
    const response = new Response("busy", { status: 503 });
    const controller = new AbortController();
    const load = retry({ until: ({ ok }) => ok, delay: () => 100 })(async (_signal) => response);
    const outcome = track(load(controller.signal));
    await advance(50);
    controller.abort(down);
    await advance();
    expect([outcome, response.bodyUsed]).toEqual([{ error: down }, true]);
  });
});
