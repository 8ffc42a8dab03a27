import assert from "node:assert/strict";
import { once } from "node:events";
import { get } from "node:http";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { describe, test } from "node:test";
import { PutObjectCommand } from "@aws-sdk/client-s3";
import axios from "axios";
import LegacyFormData from "form-data";
import got from "got";
import undici from "undici";
import { azureRequest, clients, object, openai, s3, sendAzure } from "./support/http-clients.js";
import { reply, serve } from "./support/server.js";
import { configure, debounce, ensureOk, memoize, once as runOnce } from "./support/wrapkit.js";
import { retry, throttle, timeout } from "./support/wrapkit.js";

const warnings = [];
configure({ logger: { info() {}, error() {}, warn: (line) => warnings.push(line) } });

/** A test that would otherwise wait for ever fails after this long. */
const bounded = { timeout: 30_000 };

describe("an upload that fails once", () => {
  const CONTENT = "the content";
  const node = () => Readable.from([Buffer.from(CONTENT)], { objectMode: false });
  const web = () => new Blob([CONTENT]).stream();
  const post = (body) => ({ method: "POST", body, duplex: "half" });
  const okFetch = async (...args) => ensureOk(await fetch(...args));
  const put = (Body) => ({ ...object, Body, ContentLength: CONTENT.length });
  const postAxios = (url, data) => axios.post(url, data, { proxy: false });
  const form = (content) => {
    const data = new LegacyFormData();
    data.append("file", content);
    return data;
  };
  async function* chunks() {
    yield Buffer.from(CONTENT);
  }

  /** Tells for each request whether it held the content, and whether the call succeeded. */
  async function upload(t, send, argumentsFor) {
    const whole = [];
    const url = await serve(t, async (request, response) => {
      whole.push((await text(request)).includes(CONTENT));
      response.writeHead(whole.length === 1 ? 503 : 200).end();
    });
    warnings.length = 0;
    const retried = retry({ delay: 0 })(async (...args) => send(url, ...args));
    const [{ status }] = await Promise.allSettled([retried(argumentsFor(url))]);
    return { whole, status, warnings: warnings.length };
  }

  for (const [name, send, argument] of [
    ["fetch with a Node stream", okFetch, () => post(node())],
    ["fetch with a web stream", okFetch, () => post(web())],
    ["fetch with a generator", okFetch, () => post(chunks())],
    [
      "fetch with a Request",
      (_, request) => okFetch(request),
      (url) => new Request(url, post(web())),
    ],
    ["ky", clients.ky, () => post(web())],
    ["axios with a stream", postAxios, node],
    ["axios with a stream in form-data", postAxios, () => form(node())],
    ["axios with text in form-data", postAxios, () => form(CONTENT)],
    ["got", (url, body) => got.post(url, { body, retry: { limit: 0 } }), node],
    ["gaxios", clients.gaxios, () => ({ method: "POST", data: node() })],
    ["undici", undici.request, () => ({ ...post(node()), throwOnError: true })],
    [
      "S3 with an input",
      (url, input) => s3(url).send(new PutObjectCommand(input)),
      () => put(node()),
    ],
    [
      "S3 with a command",
      (url, command) => s3(url).send(command),
      () => new PutObjectCommand(put(node())),
    ],
    [
      "Azure with a request",
      (_, request) => sendAzure(request),
      (url) => azureRequest(url, post(node())),
    ],
  ]) {
    test(`is not sent again by ${name}`, bounded, async (t) => {
      const expected = { whole: [true], status: "rejected", warnings: 1 };
      assert.deepEqual(await upload(t, send, argument), expected);
    });
  }

  for (const [name, send, argument] of [
    ["a Blob", okFetch, () => post(new Blob([CONTENT]))],
    ["a Buffer", postAxios, () => Buffer.from(CONTENT)],
    ["a function that opens a stream", (url, open) => postAxios(url, open()), () => node],
    [
      "a Request that is cloned",
      (_, request) => okFetch(request.clone()),
      (url) => new Request(url, post(CONTENT)),
    ],
  ]) {
    test(`is sent again from ${name}`, bounded, async (t) => {
      const expected = { whole: [true, true], status: "fulfilled", warnings: 0 };
      assert.deepEqual(await upload(t, send, argument), expected);
    });
  }
});

/** Starts a reply that never ends, and resolves when its client lets go of it. */
function endless(response, status) {
  response.writeHead(status, { "content-type": "text/event-stream" }).write("data: {}\n\n");
  return once(response, "close");
}

/** By client: the call that gives a streamed body, and where its result keeps that body. */
const downloads = {
  fetch: [(url, signal) => fetch(url, { signal }), ({ body }) => body],
  ky: [(url, signal) => clients.ky(url, { signal }), ({ body }) => body],
  axios: [
    (url, signal) => clients.axios(url, { signal, responseType: "stream" }),
    ({ data }) => data,
  ],
  gaxios: [
    (url, signal) => clients.gaxios(url, { signal, responseType: "stream" }),
    ({ data }) => data,
  ],
  undici: [(url, signal) => undici.request(url, { signal }), ({ body }) => body],
  "node:http": [
    async (url, signal) => (await once(get(url, { signal }), "response"))[0],
    (body) => body,
  ],
  S3: [(url, signal) => clients.S3(url, { signal }), ({ Body }) => Body],
  Azure: [
    (url, abortSignal) =>
      sendAzure(azureRequest(url, { abortSignal, streamResponseStatusCodes: new Set([200]) })),
    ({ readableStreamBody }) => readableStreamBody,
  ],
};

describe("the connection of a discarded response is freed", () => {
  async function check(t, status, send, options) {
    let closed;
    let requests = 0;
    const url = await serve(t, (request, response) => {
      if (++requests === 1) closed = endless(response, status);
      else reply(200)(request, response);
    });
    // The responses are held, so that the garbage collector cannot free them in wrapkit's place.
    const held = [];
    const onRetry = (attempt) => held.push(attempt);
    await retry({ delay: 0, onRetry, ...options?.(() => requests > 1) })(async () => send(url))();
    await closed;
    assert.equal(held.length, 1);
  }

  for (const [name, [send]] of Object.entries(downloads)) {
    test(`${name}: a result`, bounded, (t) => check(t, 200, send, (until) => ({ until })));
  }
  for (const name of ["ky", "axios"]) {
    test(`${name}: an error's`, bounded, (t) => check(t, 503, downloads[name][0]));
  }
  test("fetch: one that ensureOk refuses", bounded, (t) => check(t, 503, clients.fetch));
});

describe("the caller's abort reaches a returned body", () => {
  const streamed = {
    ...downloads,
    OpenAI: [
      (url, signal) => openai(url).chat.completions.create({ stream: true }, { signal }),
      (stream) => stream,
    ],
    "fetch, with the body two levels down": [
      async (url, signal) => ({ file: { content: (await fetch(url, { signal })).body } }),
      ({ file }) => file.content,
    ],
  };

  const decorators = {
    nothing: (fn) => fn,
    "@timeout": timeout("1m"),
    "@memoize": memoize,
    "@once": runOnce,
    "@debounce": debounce(1),
    "@throttle": throttle(1, { leading: false }),
    "@memoize @retry @timeout": (fn) => memoize(retry(timeout("1m")(fn))),
  };

  for (const [client, [send, bodyOf]] of Object.entries(streamed)) {
    test(client, bounded, async (t) => {
      for (const [name, decorate] of Object.entries(decorators)) {
        let closed;
        const url = await serve(t, (_request, response) => (closed = endless(response, 200)));
        const controller = new AbortController();
        let given;
        const download = decorate(async (signal) => send(url, (given = signal)));
        const result = await download(controller.signal);
        const reading = (async () => {
          for await (const _ of bodyOf(result)) controller.abort();
        })();
        const ended = Promise.allSettled([reading, closed]);
        await once(controller.signal, "abort");
        assert.ok(given.aborted, `under ${name}`);
        await ended;
      }
    });
  }
});
