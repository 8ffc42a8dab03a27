import { once } from "node:events";
import { createServer } from "node:http";
import { inspect } from "node:util";
import { circuitBreaker, ensureOk, ResponseError, retry } from "wrapkit";
import { advance, thrownBy, track, useFakeTimers } from "../../support/helpers.js";

const answer = (status, headers) => new Response("page", { status, headers });

test("an ok response is returned as it is, unread", async () => {
  const response = answer(201);
  expect(ensureOk(response)).toBe(response);
  expect(await response.text()).toBe("page");
});

test("a real server's error has its status and headers, no query, and a freed connection", async () => {
  let closed;
  const server = createServer((_request, response) => {
    closed = once(response, "close");
    response.writeHead(401, { "www-authenticate": "Bearer" }).write("a page that never ends");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const url = `http://127.0.0.1:${server.address().port}/quote`;
    const response = await fetch(`${url}?token=hunter2`);
    const error = thrownBy(() => ensureOk(response));
    expect(error).toBeInstanceOf(ResponseError);
    expect(`${error}`).toBe(`ResponseError: HTTP 401 from ${url}`);
    expect(error.response.status).toBe(401);
    expect(error.response.headers.get("www-authenticate")).toBe("Bearer");
    expect(["status", "statusCode"].filter((name) => name in error)).toEqual([]);
    expect(inspect(error) + JSON.stringify(error)).not.toContain("hunter2");
    await closed;
  } finally {
    server.close().closeAllConnections();
  }
});

test.each([
  ["has no body", () => new Response(null, { status: 304 })],
  ["is being read", (response = answer(500)) => response.body.getReader() && response],
  ["is a network error", () => Response.error()],
])("a response that %s is a ResponseError too", (_name, make) => {
  expect(() => ensureOk(make())).toThrow(ResponseError);
});

test("a missing await is named", () => {
  expect(() => ensureOk(Promise.resolve(answer(200)))).toThrow("ensureOk(await fetch(url))");
  expect(() => ensureOk(undefined)).toThrow("expected a Response, got undefined");
});

describe("its error is judged", () => {
  useFakeTimers();

  test.each([
    [401, 1, "closed"],
    [404, 1, "closed"],
    [408, 3, "open"],
    [429, 3, "open"],
    [503, 3, "open"],
  ])("a %d gets %d attempts, and leaves the circuit %s", async (status, attempts, state) => {
    const load = jest.fn(async () => ensureOk(answer(status)));
    const call = retry(circuitBreaker({ failures: 3 })(async () => load()));
    const outcome = track(call());
    await jest.runAllTimersAsync();
    expect(outcome.error.response.status).toBe(status);
    expect([load.mock.calls.length, circuitBreaker.of(call).state]).toEqual([attempts, state]);
  });

  test("by its Retry-After", async () => {
    const answers = [answer(503, { "retry-after": "2" }), answer(200)];
    const outcome = track(retry(async () => ensureOk(answers.shift()).status)());
    await advance(1999);
    expect(outcome).toEqual({});
    await advance(1);
    expect(outcome).toEqual({ value: 200 });
  });
});
