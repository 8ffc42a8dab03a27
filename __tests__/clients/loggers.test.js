import assert from "node:assert/strict";
import { Writable } from "node:stream";
import { describe, test } from "node:test";
import { format } from "node:util";
import bunyan from "bunyan";
import log4js from "log4js";
import winston from "winston";
import { logged } from "./support/wrapkit.js";

const LEVELS = ["trace", "debug", "info", "warn", "error"];

const jsonLines = (onLine) =>
  new Writable({
    write(chunk, _encoding, done) {
      onLine(JSON.parse(chunk));
      done();
    },
  });

/** By name: makes a logger that pushes `[level, text]` to `lines`, and the function that sets its level. */
const loggers = {
  bunyan(lines) {
    const stream = jsonLines((line) =>
      lines.push([bunyan.nameFromLevel[line.level], JSON.stringify(line)]),
    );
    const logger = bunyan.createLogger({
      name: "test",
      stream,
      serializers: bunyan.stdSerializers,
    });
    return [logger, (level) => logger.level(level)];
  },
  log4js(lines) {
    const configure = () => (event) =>
      lines.push([event.level.levelStr.toLowerCase(), format(...event.data)]);
    log4js.configure({
      appenders: { lines: { type: { configure } } },
      categories: { default: { appenders: ["lines"], level: "info" } },
    });
    const logger = log4js.getLogger();
    return [logger, (level) => (logger.level = level)];
  },
  "winston's default export"(lines) {
    const stream = jsonLines((line) =>
      lines.push([line.level === "silly" ? "trace" : line.level, JSON.stringify(line)]),
    );
    winston.configure({ transports: [new winston.transports.Stream({ stream })] });
    return [winston, (level) => (winston.level = level === "trace" ? "silly" : level)];
  },
};

for (const [name, make] of Object.entries(loggers)) {
  describe(name, () => {
    test("gets its own levels, and nothing is formatted for one that is off", () => {
      const lines = [];
      const [logger, setLevel] = make(lines);
      let formatted;
      const calls = LEVELS.map((level) =>
        logged({ logger, level, args: () => formatted.push(level) })(() => {}),
      );
      for (const [index, threshold] of LEVELS.entries()) {
        setLevel(threshold);
        formatted = [];
        lines.length = 0;
        for (const call of calls) call();
        const on = LEVELS.slice(index);
        assert.deepEqual(formatted, on);
        assert.deepEqual(
          lines.map(([level]) => level),
          on.flatMap((level) => [level, level]),
        );
      }
    });

    test("gets a throw as an error, with its % kept and its secret hidden", () => {
      const lines = [];
      const [logger, setLevel] = make(lines);
      setLevel("error");
      const fail = logged({ logger })(() => {
        throw new RangeError("100%s %d%% full, password=hunter2");
      });
      assert.throws(fail, RangeError);
      assert.equal(lines.length, 1);
      const [[level, text]] = lines;
      assert.equal(level, "error");
      assert.match(text, /threw after .*100%s %d%% full/);
      assert.doesNotMatch(text, /hunter2/);
    });
  });
}
