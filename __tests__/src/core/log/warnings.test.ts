import { Readable } from "node:stream";
import { lastValueFrom, Subject, of, throwError } from "rxjs";
import { cachedProperty, circuitBreaker, concurrency, configure, fallback } from "wrapkit";
import { memoize, once, retry, timeout } from "wrapkit";
import { memoryLogger } from "../../../support/helpers.js";

const logger = memoryLogger();
beforeAll(() => configure({ logger }));
beforeEach(() => (logger.lines.length = 0));

const warning = (pattern) => [expect.stringMatching(new RegExp(`^warn: ${pattern}`))];

describe.each([
  ["retry", retry],
  ["retry", retry({ until: () => true })],
  ["timeout", timeout("1s")],
  ["circuitBreaker", circuitBreaker],
  ["fallback", fallback(() => "substitute")],
  ["concurrency", concurrency(1)],
])("@%s", (name, decorate) => {
  test.each([
    ["a sync", (value) => value],
    ["an async", async (value) => value],
  ])("passes on the Observable of %s method, and warns once", async (_, method) => {
    const call = decorate(method);
    for (const observable of [of(1), new Subject(), throwError(() => new Error("down"))]) {
      expect(await call(observable)).toBe(observable);
    }
    expect(logger.lines).toEqual(warning(`@${name} .*Observable.*firstValueFrom`));
  });

  test("is silent for the way round, and for a store that has subscribe", async () => {
    expect(await decorate(async () => lastValueFrom(of(1)))()).toBe(1);
    await decorate(async () => ({ subscribe() {} }))();
    expect(logger.lines).toEqual([]);
  });
});

const oneShots = [
  ["a Response", () => new Response("content")],
  ["a web stream", () => new Blob(["content"]).stream()],
  ["a Node stream", () => Readable.from(["content"])],
];

test.each([
  ...oneShots,
  ["a generator", () => (function* () {})()],
  ["a reply that holds a stream, as S3's does", () => ({ Body: Readable.from(["content"]) })],
])("@memoize does not keep %s, and warns once", async (_, make) => {
  const load = memoize(async () => make());
  expect(new Set([await load(), await load(), ...(await Promise.all([load(), load()]))]).size).toBe(
    4,
  );
  expect(logger.lines).toEqual(warning("@memoize .*Return the data"));
});

test.each(oneShots)("@once and @cachedProperty keep %s, and warn once", async (_, make) => {
  class Files {
    @once async load() {
      return make();
    }
    @cachedProperty get content() {
      return make();
    }
  }
  const files = new Files();
  expect(await files.load()).toBe(await files.load());
  expect(files.content).toBe(files.content);
  expect(new Files().content).not.toBe(files.content);
  expect(logger.lines).toEqual([
    ...warning("@once .*Return the data"),
    ...warning("@cachedProperty .*Return the data"),
  ]);
});
