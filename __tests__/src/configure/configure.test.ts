import { AsyncLocalStorage } from "node:async_hooks";
import pino from "pino";
import { configure, defineDecorator, logged } from "wrapkit";
import { warnOnce } from "wrapkit/authoring";
import { cached, invalidates, memoryStore } from "wrapkit/cache";
import { logFailure } from "../../../src/http/failures.js";
import { memoryLogger } from "../../support/helpers.js";

afterEach(() => configure({ logger: undefined, redact: undefined }));

const fail = () => {
  throw new Error("refused ssn=123&password=456&page=1");
};
const HIDDEN = "ssn=[redacted]&password=[redacted]&page=1";

describe("redact", () => {
  test("adds to the words of a @logged that has already run, until it is restored", () => {
    const seen = [];
    const sink = ({ args }) => args && seen.push(args[0]);
    const save = logged({ args: true, redact: ["pin"], sink })(() => {});
    const words = ["ssn"];
    for (const changes of [
      {},
      { redact: words },
      { logValues: undefined },
      { redact: undefined },
    ]) {
      configure(changes);
      save({ ssn: 1, pin: 2 });
    }
    expect(seen.map(({ ssn }) => ssn)).toEqual([1, "[redacted]", "[redacted]", 1]);
    expect(seen.map(({ pin }) => pin)).toEqual(Array(4).fill("[redacted]"));
  });

  test("hides the value of an accessor with that name, but not a count", () => {
    const logger = memoryLogger();
    class User {
      @logged({ logger, args: true }) set ssn(_value) {}
      @logged({ logger, args: true }) set maxTokens(_value) {}
    }
    configure({ redact: ["ssn"] });
    Object.assign(new User(), { ssn: "123", maxTokens: 5 });
    expect(logger.lines.filter((line) => line.includes("called"))).toEqual([
      'info: User.ssn called: "[redacted]"',
      "info: User.maxTokens called: [5]",
    ]);
  });

  const warning = defineDecorator(
    "warning",
    (fn, _options, member) => () => warnOnce(member, "saw ssn=123&password=456&page=1"),
  );
  const brokenStore = () => {
    const store = memoryStore();
    jest.spyOn(store, "read").mockImplementation(async () => fail());
    return store;
  };

  test.each([
    ["a warning", () => warning(() => {})()],
    ["@cached", () => cached({ store: brokenStore(), name: "n", ttl: "1m" })(async () => 1)()],
    ["@invalidates", () => invalidates({ store: memoryStore(), tags: fail })(async () => 1)()],
    [
      "an HTTP failure",
      () =>
        logFailure(
          { method: "GET", path: "/a;ssn=123", state: {} },
          new Error("ssn=123&password=456&page=1"),
        ),
    ],
  ])("holds for the line of %s", async (_name, act) => {
    const logger = memoryLogger();
    configure({ logger, redact: ["SSN"] });
    await act();
    expect(logger.lines.join()).toContain(HIDDEN);
    expect(logger.lines.join()).not.toContain("=123");
  });

  test("is not needed for the built-in words in the line of @invalidates", async () => {
    const logger = memoryLogger();
    await invalidates({ store: memoryStore(), tags: fail, logger })(async () => 1)();
    expect(logger.lines.join()).toContain("ssn=123&password=[redacted]&page=1");
  });

  test.each(["ssn", [""], [1]])("refuses %j", (redact) => {
    expect(() => configure({ redact })).toThrow("configure: redact must be an array of words");
  });
});

describe("a function as the logger", () => {
  const run = logged({ label: "run" })(async () => 1);

  test("is asked for each line, and its answer is adapted", async () => {
    const lines = [];
    const root = pino({}, { write: (line) => lines.push(JSON.parse(line)) });
    const context = new AsyncLocalStorage();
    configure({ logger: () => root.child({ id: context.getStore() }) });
    await Promise.all([context.run(1, run), context.run(2, run)]);
    expect(lines.map(({ id, phase }) => `${id} ${phase}`)).toEqual([
      "1 call",
      "2 call",
      "1 return",
      "2 return",
    ]);
  });

  test("is not called if it is a logger itself", async () => {
    const logger = Object.assign(jest.fn(), { info: jest.fn() });
    configure({ logger });
    await run();
    expect([logger.mock.calls.length, logger.info.mock.calls.length]).toEqual([0, 2]);
  });

  test.each([
    ["throws", fail],
    ["rejects", async () => fail()],
    ["returns nothing", () => undefined],
    ["returns no logger", () => ({})],
  ])("leaves the line to the console if it %s", async (_name, logger) => {
    const info = jest.spyOn(console, "info").mockImplementation(() => {});
    configure({ logger });
    expect(await run()).toBe(1);
    expect(info.mock.calls).toEqual([["run called"], [expect.stringContaining("run returned")]]);
  });
});
