import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { Agent, get as httpGet } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { concurrency, configure, debounce, deprecated, logged, timeout } from "wrapkit";
import { eventStream, get, mountExpress } from "wrapkit/http";
import { advance, deferred, sleep, track, useFakeTimers } from "../support/helpers.js";
import { root } from "../support/process.js";
import { collect, scripted } from "../support/streams.js";

const page = readFileSync(join(root, "docs/recipes.md"), "utf8");

/** Runs the code under a heading of the page, anew each time, and gives its exports. */
function load(heading, edit = (code) => code) {
  const [, code] = /```ts\n([^]*?)```/.exec(page.split(`\n## ${heading}\n`)[1]);
  const folder = mkdtempSync(join(tmpdir(), "wrapkit-recipes-"));
  const file = join(folder, "recipe.ts");
  // No package can be found by its name from that folder.
  const located = (_, name) => `from ${JSON.stringify(require.resolve(name))}`;
  writeFileSync(file, edit(code).replace(/from "(express|pino)"/g, located));
  try {
    return jest.requireActual(file);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Resolves with the response once its headers have come. */
async function request(server, path, agent = false) {
  const { address, port } = server.address();
  const [response] = await once(httpGet({ host: address, port, path, agent }), "response");
  return response;
}

function stop(server) {
  server.closeAllConnections();
  return new Promise((done) => server.close(done));
}

// The sockets are real, and each step waits for an event. Time passes only where a test says so.
useFakeTimers();

describe("Stream an answer", () => {
  let Assistant;
  beforeEach(() => ({ Assistant } = load("Stream an answer")));
  // A request that timed out counts for `drain` until it ends, which would hold up later tests.
  afterEach(() => jest.runAllTimersAsync());

  /** An assistant whose model follows one script for each request, and the requests so far. */
  function assistantWith(...scripts) {
    const { source } = scripted(...scripts);
    const asked = [];
    const assistant = new Assistant(async (prompt, signal) => {
      asked.push({ prompt, signal });
      return source();
    });
    return { assistant, asked };
  }

  test("a model that is silent for ten seconds is aborted and asked again", async () => {
    const { assistant, asked } = assistantWith([60_000, "late"], ["Hello", "world"]);
    const answer = track(collect(assistant.answer("hi")));
    await advance(9_999);
    expect(asked.map(({ signal }) => signal.aborted)).toEqual([false]);
    await advance(1);
    expect(asked[0].signal.reason).toMatchObject({ code: "TIMEOUT" });
    await advance(100); // the longest first backoff
    expect(answer).toEqual({ value: ["Hello", "world"] });
    expect(asked.map(({ prompt }) => prompt)).toEqual(["hi", "hi"]);
  });

  test("after the first word, a stall of 30 seconds is an error and is not retried", async () => {
    const { assistant, asked } = assistantWith(["one", 29_999, "two", 60_000, "three"]);
    const answer = track(collect(assistant.answer("hi")));
    await advance(29_999 + 29_999);
    expect(answer).toEqual({});
    await advance(1);
    expect(answer).toMatchObject({ value: ["one", "two", { error: { code: "TIMEOUT" } }] });
    await advance(60_000);
    expect(asked.map(({ signal }) => signal.aborted)).toEqual([true]);
  });

  test("a ninth answer waits, without timing out, until one of eight is closed", async () => {
    const { assistant, asked } = assistantWith(["one", "two"]);
    const streams = Array.from({ length: 9 }, () => assistant.answer("hi"));
    const firsts = streams.map((stream) => track(stream.next()));
    await advance(60_000);
    expect([asked.length, firsts[8]]).toEqual([8, {}]);
    await streams[0].return();
    await advance();
    expect([asked.length, firsts[8]]).toEqual([9, { value: { value: "one", done: false } }]);
    await Promise.all(streams.map((stream) => stream.return()));
  });

  test("the caller's abort reaches the model", async () => {
    const { assistant, asked } = assistantWith(["one", 20_000, "two"]);
    const caller = new AbortController();
    const error = new Error("The reader left");
    const answer = collect(assistant.answer("hi", caller.signal));
    await advance();
    caller.abort(error);
    expect(await answer).toEqual(["one", { error }]);
    expect(asked.map(({ signal }) => signal.reason)).toEqual([error]);
  });
});

describe("Put a request id in every log line", () => {
  let app, logger, lines, server;

  beforeEach(async () => {
    ({ app, logger, lines } = load("Put a request id in every log line", (code) =>
      code.replace(
        "const root = pino()",
        "export const lines = [];\nconst root = pino({}, { write: (line) => lines.push(JSON.parse(line)) })",
      ),
    ));
    await once((server = app.listen(0, "127.0.0.1")), "listening");
  });
  afterEach(() => {
    configure({ logger: undefined });
    return stop(server);
  });

  /** The messages of each request id, in the order in which the ids first appear. */
  const messagesById = () =>
    [...new Set(lines.map(({ requestId }) => requestId))].map((id) => {
      expect(id).toMatch(/^[\da-f-]{36}$/);
      return lines.filter(({ requestId }) => requestId === id).map(({ msg }) => msg);
    });
  const containing = (...parts) => parts.map((part) => expect.stringContaining(part));

  test("a request's own lines, @logged, a warning and the 5xx line have one id", async () => {
    class Orders {
      @get("/") @logged @deprecated async list() {
        logger().info("listing");
        throw new Error("The disk is full");
      }
    }
    mountExpress(app, new Orders());
    const response = await request(server, "/");
    await text(response);
    expect(response.statusCode).toBe(500);
    expect(messagesById()).toEqual([
      containing("list called", "deprecated", "listing", "list threw", "GET / failed"),
    ]);
  });

  test("a queued call and a held one log with their own request's id", async () => {
    const arrived = { first: deferred(), second: deferred() };
    const gate = deferred();
    class Orders {
      @get("/:name") async place({ params: { name } }) {
        logger().info(`${name} arrived`);
        const done = this.queued(name);
        arrived[name].resolve();
        await done;
        void this.held(name);
      }
      @concurrency(1) async queued(name) {
        await gate.promise;
        logger().info(`${name} was queued`);
      }
      @debounce("1s", { key: (name) => name }) async held(name) {
        logger().info(`${name} was held`);
      }
    }
    mountExpress(app, new Orders());
    const responses = [];
    for (const name of ["first", "second"]) {
      responses.push(request(server, `/${name}`).then(text));
      await arrived[name].promise;
    }
    gate.resolve();
    await Promise.all(responses);
    await advance(1_000);
    expect(messagesById()).toEqual([
      ["first arrived", "first was queued", "first was held"],
      ["second arrived", "second was queued", "second was held"],
    ]);
  });

  test("the lines of an event stream have its request's id", async () => {
    class Feed {
      @get("/") watch() {
        return eventStream(this.items());
      }
      @logged async *items() {
        for (const data of ["one", "two"]) {
          yield { data };
          logger().info(`sent ${data}`);
        }
      }
    }
    mountExpress(app, new Feed());
    await request(server, "/").then(text);
    await request(server, "/").then(text);
    const each = containing("items called", "sent one", "sent two", "items returned");
    expect(messagesById()).toEqual([each, each]);
  });

  test("a line outside a request has no id", () => {
    logged(function start() {})();
    expect(lines.map(({ requestId }) => requestId)).toEqual([undefined, undefined]);
  });
});

describe("Shut down", () => {
  let app, news, server, process, agent, closed;

  beforeEach(async () => {
    // The recipe gets a `process` of its own. After a failed test it would outlive a spy, and end jest.
    ({ app, news, server, process } = load(
      "Shut down",
      (code) => `const process = new (require("node:events"))();
        ${code.replace("listen(3000", "listen(0")}
        export { app, process };`,
    ));
    process.exit = jest.fn();
    // Node's own timer for idle connections is a real one, and would do the recipe's work for it.
    server.keepAliveTimeout = 0;
    closed = once(server, "close");
    agent = new Agent({ keepAlive: true, maxSockets: 1 });
    await once(server, "listening");
  });
  afterEach(() => {
    agent.destroy();
    return stop(server);
  });

  /** Waits for the server to close, and gives `drain` the moment that it takes with no work left. */
  async function exitCode() {
    await closed;
    await advance(10);
    return process.exit.mock.lastCall?.[0];
  }

  /** Opens the feed, and waits until it listens for news. */
  async function watch() {
    const listening = once(news, "newListener");
    const response = await request(server, "/news", agent);
    await listening;
    return response;
  }

  /** Mounts a payment that lasts until the test lets it finish. */
  function mountPayment() {
    const [started, finish] = [deferred(), deferred()];
    class Payments {
      @get("/pay") async pay() {
        started.resolve();
        await finish.promise;
        return "paid";
      }
    }
    mountExpress(app, new Payments());
    return { started: started.promise, finish: finish.resolve };
  }

  test("an event stream gets its items and a clean end, and its idle connection is closed", async () => {
    const body = text(await watch());
    news.emit("item", "before");
    process.emit("SIGTERM");
    news.emit("item", "after");
    await advance(100);
    expect(await body).toBe("data: before\n\ndata: after\n\n");
    await advance(100);
    expect(await exitCode()).toBe(0);
  });

  test("it stops listening, and answers a payment in flight before it exits", async () => {
    const payment = mountPayment();
    const answer = request(server, "/pay").then(text);
    await payment.started;
    process.emit("SIGTERM");
    await advance(9_000);
    expect(server.listening).toBe(false);
    expect(process.exit).not.toHaveBeenCalled();
    payment.finish();
    expect(await answer).toBe('"paid"');
    expect(await exitCode()).toBe(0);
  });

  test("a client that keeps its connection busy is told to close it", async () => {
    const payment = mountPayment();
    // The second request waits for the first one's connection.
    const responses = [1, 2].map(async () => {
      const response = await request(server, "/pay", agent);
      return [await text(response), response.headers.connection];
    });
    await payment.started;
    process.emit("SIGTERM");
    payment.finish();
    expect(await Promise.all(responses)).toEqual([
      ['"paid"', "keep-alive"],
      ['"paid"', "close"],
    ]);
    expect(await exitCode()).toBe(0);
  });

  test("a client that does not read is cut off after ten seconds", async () => {
    const response = await watch();
    // This is more than the system's buffers hold.
    news.emit("item", "x".repeat(2 ** 25));
    await once(response, "readable");
    process.emit("SIGTERM");
    await advance(9_999);
    expect(await promisify(server.getConnections).call(server)).toBe(1);
    await advance(1);
    expect(await exitCode()).toBe(0);
    await expect(text(response)).rejects.toThrow("aborted");
  });

  test("a held call is run at once, and waited for", async () => {
    const steps = [];
    const save = debounce("1h")(async () => {
      steps.push("started");
      await sleep(5_000);
      steps.push("saved");
    });
    void save();
    process.emit("SIGTERM");
    await closed;
    await advance(4_999);
    expect(steps).toEqual(["started"]);
    expect(process.exit).not.toHaveBeenCalled();
    await advance(1_000);
    expect(steps).toEqual(["started", "saved"]);
    expect(process.exit.mock.calls).toEqual([[0]]);
  });

  test("work that hangs is given 15 seconds, and the exit code is 1", async () => {
    const release = deferred();
    const work = timeout("1h")(async () => release.promise)();
    process.emit("SIGTERM");
    await closed;
    await advance(14_999);
    expect(process.exit).not.toHaveBeenCalled();
    await advance(1);
    expect(process.exit.mock.calls).toEqual([[1]]);
    release.resolve();
    await work;
  });
});
