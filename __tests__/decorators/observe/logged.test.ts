import { Console } from "node:console";
import { Writable } from "node:stream";
import { ConsoleLogger, Logger } from "@nestjs/common";
import pino from "pino";
import winston from "winston";
import { configure, logged } from "wrapkit";
import { advance, memoryLogger, sleep, thrownBy, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();
afterEach(() => configure({ logger: undefined, logValues: undefined }));

function capture() {
  const lines = [];
  const stream = new Writable({
    write(chunk, _encoding, done) {
      lines.push(String(chunk).trimEnd());
      done();
    },
  });
  return { lines, stream };
}

async function exercise(options) {
  class Users {
    @logged(options) async find(id) {
      await sleep(12);
      if (id === 0) throw Object.assign(new RangeError("no %s"), { token: "t" });
      return { id, password: "p" };
    }
  }
  const users = new Users();
  await Promise.all([users.find(1), advance(12)]);
  await Promise.allSettled([users.find(0), advance(12)]);
}

const values = { args: true, result: true };

test("the console gets one line on entry and one at the end, with no values", async () => {
  const { lines, stream } = capture();
  await exercise({ logger: new Console(stream) });
  expect(lines).toEqual([
    "Users.find called",
    "Users.find returned in 12.0 ms",
    "Users.find called",
    'Users.find threw after 12.0 ms: RangeError: no %s { token: "[redacted]" }',
  ]);
});

test("the global console is the default, and configure replaces it later", async () => {
  const info = jest.spyOn(console, "info").mockImplementation(() => {});
  const add = logged(function add(a, b) {
    return a + b;
  });
  add(1, 2);
  const logger = memoryLogger();
  configure({ logger });
  configure({ logValues: true });
  add(1, 2);
  logged({ args: false, label: "quiet" })(() => 1)("secret");
  expect(info.mock.calls).toEqual([["add called"], ["add returned in 0.000 ms"]]);
  expect(logger.lines).toEqual([
    "info: add called: [1, 2]",
    "info: add returned in 0.000 ms: 3",
    "info: quiet called",
    "info: quiet returned in 0.000 ms: 1",
  ]);
});

test("pino gets fields, and the error under err", async () => {
  const { lines, stream } = capture();
  await exercise({ logger: pino(stream).child({ service: "users" }), ...values });
  expect(lines.map((line) => JSON.parse(line))).toMatchObject([
    {
      level: 30,
      msg: "Users.find called",
      phase: "call",
      label: "Users.find",
      args: [1],
      service: "users",
    },
    {
      level: 30,
      msg: "Users.find returned in 12.0 ms",
      duration: 12,
      result: { id: 1, password: "[redacted]" },
    },
    {},
    {
      level: 50,
      err: {
        type: "RangeError",
        message: "no %s",
        token: "[redacted]",
        stack: expect.stringContaining("logged.test"),
      },
    },
  ]);
});

test("winston gets fields, and an error that survives JSON", async () => {
  const { lines, stream } = capture();
  await exercise({
    logger: winston.createLogger({ transports: [new winston.transports.Stream({ stream })] }),
    ...values,
  });
  expect(lines.map((line) => JSON.parse(line))).toMatchObject([
    { level: "info", message: "Users.find called", args: [1] },
    { level: "info", duration: 12, result: { id: 1, password: "[redacted]" } },
    {},
    { level: "error", error: { name: "RangeError", message: "no %s", token: "[redacted]" } },
  ]);
});

test("Nest's logger gets text through its own method names", async () => {
  const logger = new ConsoleLogger();
  const spies = ["log", "error", "verbose"].map((name) =>
    jest.spyOn(logger, name).mockImplementation(() => {}),
  );
  await exercise({ logger, args: true });
  await exercise({ logger, level: "trace" });
  expect(spies[0].mock.calls[0]).toEqual(["Users.find called: [1]"]);
  expect(spies.map((spy) => spy.mock.calls.length)).toEqual([3, 1, 4]);
});

test.each([
  ["pino", (stream) => pino({ level: "info" }, stream)],
  [
    "winston",
    (stream) =>
      winston.createLogger({
        level: "info",
        transports: [new winston.transports.Stream({ stream })],
      }),
  ],
])(
  "at a level that %s has off, nothing is formatted until it is turned on",
  async (_name, make) => {
    const { lines, stream } = capture();
    const [logger, args] = [make(stream), jest.fn()];
    await exercise({ logger, level: "debug", args });
    expect([lines, args.mock.calls]).toEqual([[], []]);
    logger.level = "debug";
    await exercise({ logger, level: "debug", args });
    expect(lines).toHaveLength(4);
  },
);

test("a sink gets records, with what the mappers picked", async () => {
  const records = [];
  await exercise({
    sink: (record) => records.push(record),
    args: (id) => ({ id }),
    result: ({ id }) => id,
  });
  expect(records).toEqual([
    { phase: "call", label: "Users.find", args: { id: 1 } },
    { phase: "return", label: "Users.find", result: 1, duration: 12 },
    { phase: "call", label: "Users.find", args: { id: 0 } },
    { phase: "throw", label: "Users.find", error: expect.any(RangeError), duration: 12 },
  ]);
});

function loggedArgument(value, options) {
  let args;
  logged({ args: true, sink: (record) => (args ??= record.args), ...options })(() => {})(value);
  return args[0];
}

test("secret keys are hidden at any depth, in a copy", () => {
  const value = {
    user: { PassWord: 1, list: [{ "x-api-key": 1, refresh_token: 1, name: "kept" }] },
    headers: new Headers({ Authorization: "1" }),
    map: new Map([["Set-Cookie", 1]]),
    s_s_n: 1,
  };
  const hidden = "[redacted]";
  expect(loggedArgument(value, { redact: ["SSN"] })).toEqual({
    user: {
      PassWord: hidden,
      list: [{ "x-api-key": hidden, refresh_token: hidden, name: "kept" }],
    },
    headers: { authorization: hidden },
    map: { "Set-Cookie": hidden },
    s_s_n: hidden,
  });
  expect(value.user.PassWord).toBe(1);
  const error = new Error("outer", {
    cause: Object.assign(new Error("inner"), { config: { secret: 1 } }),
  });
  expect(loggedArgument(error).cause).toMatchObject({
    message: "inner",
    config: { secret: hidden },
  });
  expect(loggedArgument(new DOMException("stop", "AbortError"))).toMatchObject({
    name: "AbortError",
    message: "stop",
  });
});

test("cycles, BigInt and throwing getters are safe, and huge values are cut", () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const value = {
    big: 1n,
    proxy,
    date: new Date(0),
    bytes: Buffer.alloc(9),
    get broken() {
      throw new Error();
    },
  };
  value.self = value;
  expect(loggedArgument(value)).toEqual({
    big: "1n",
    proxy: "[unreadable]",
    date: "1970-01-01T00:00:00.000Z",
    bytes: "[Uint8Array of 9 bytes]",
    broken: "[unreadable]",
    self: "[circular]",
  });
  let huge = "x".repeat(1e6);
  for (let depth = 0; depth < 20; depth++) huge = Array(1000).fill({ huge, text: "y".repeat(1e4) });
  expect(JSON.stringify(loggedArgument(huge)).length).toBeLessThan(12_000);
});

test("line breaks in a value, a key or an error cannot forge a line", () => {
  const logger = memoryLogger();
  const text = "a\r\nINFO forged\u2028\u001b[31m\u0085";
  const fail = logged({ logger, args: true })(() => {
    throw new Error(text);
  });
  thrownBy(() => fail(text, { [text]: Symbol(text) }));
  expect(logger.lines).toHaveLength(2);
  expect(logger.lines.join("")).not.toMatch(/[\p{Cc}\u2028]/u);
});

test("getters, setters and accessors are logged, and a secret one shows no value", () => {
  const logger = memoryLogger();
  const watched = logged({ logger, ...values });
  class Account {
    @watched get id() {
      return 7;
    }
    @watched set password(_text) {}
    @watched accessor name = "a";
  }
  const account = new Account();
  account.password = account.name = `b${account.id}`;
  expect(account.name).toBe("b7");
  expect(
    logger.lines.filter((line) => !line.endsWith("[]") && !line.endsWith("undefined")),
  ).toEqual([
    "info: Account.id returned in 0.000 ms: 7",
    'info: Account.name called: ["b7"]',
    'info: Account.password called: "[redacted]"',
    'info: Account.password returned in 0.000 ms: "[redacted]"',
    'info: Account.name returned in 0.000 ms: "b7"',
  ]);
});

test("a logger, a mapper or a lookup that throws never changes the call", () => {
  const broken = () => {
    throw new Error("broken");
  };
  for (const options of [
    { logger: { info: broken } },
    { logger: broken },
    { logger: memoryLogger(), args: broken, result: broken },
  ]) {
    expect(logged(options)(() => 1)()).toBe(1);
  }
});

test("secrets are hidden in URLs, forms and JSON text, and a stream shows its name alone", () => {
  const request = Object.assign(new Writable(), { _header: "Authorization: Bearer s3" });
  const value = [
    new URL("postgres://u:s3@db/x?token=s3&page=1"),
    '{"a":{"password":"s3\\"s3"},"n":1}',
    "api_key=s3&q=tea",
    request,
  ];
  expect(loggedArgument(value)).toEqual([
    "postgres://u:[redacted]@db/x?token=[redacted]&page=1",
    '{"a":{"password":[redacted]},"n":1}',
    "api_key=[redacted]&q=tea",
    "[Writable]",
  ]);
});

test("a logger that is reached through a logged method does not log itself", () => {
  const logger = memoryLogger();
  @logged({ logger: (self) => self.getLogger() })
  class Users {
    getLogger() {
      return logger;
    }
    find() {}
  }
  new Users().find();
  expect(logger.lines).toEqual([
    "info: Users.find called",
    "info: Users.find returned in 0.000 ms",
  ]);
});

test("a secret is found inside the value of a harmless key", () => {
  expect(loggedArgument(['{"url":"/cb?token=s3"}', "Server=db;Password=s3;x=1"])).toEqual([
    '{"url":"/cb?token=[redacted]"}',
    "Server=db;Password=[redacted];x=1",
  ]);
});

test("an error inside a value survives a structured logger's JSON", () => {
  const { lines, stream } = capture();
  logged({ logger: pino(stream), args: true })(() => {})(
    new Error("outer", { cause: new Error("inner") }),
  );
  expect(JSON.parse(lines[0]).args).toMatchObject([
    { message: "outer", cause: { message: "inner" } },
  ]);
});

test("at a level that Nest's Logger has off, nothing is formatted", async () => {
  const [output, args] = [new ConsoleLogger({ logLevels: ["log"] }), jest.fn()];
  const log = jest.spyOn(output, "log").mockImplementation(() => {});
  Logger.overrideLogger(output);
  await exercise({ logger: new Logger("Users"), level: "debug", args });
  expect(args).not.toHaveBeenCalled();
  await exercise({ logger: new Logger("Users"), level: "info", args });
  expect(log.mock.calls[1]).toEqual(["Users.find returned in 12.0 ms", "Users"]);
});
