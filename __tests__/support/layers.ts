import { configure, defineDecorator, retry, stack } from "wrapkit";
import { database } from "wrapkit/db";
import { resetAll } from "wrapkit/testing";
import { advance, memoryLogger, sleep, useFakeTimers } from "./helpers.js";

/** Fake timers, and for each test fresh state and the lines that are logged. */
export function useLayers() {
  const logger = memoryLogger();
  useFakeTimers();
  beforeEach(() => {
    logger.lines.length = 0;
    configure({ logger, repeatWrites: undefined });
  });
  afterEach(resetAll);
  return logger.lines;
}

/**
 * A database whose handle is an array, and whose `rows` are what has been committed. Each of
 * `commits` is for one COMMIT: how many milliseconds it takes, and whether it is refused or its answer lost.
 */
export function ledger(...commits) {
  const rows = [];
  const db = database([], {
    query: false,
    async begin(work) {
      const writes = [];
      await work(writes);
      const { takes = 0, is } = commits.shift() ?? {};
      if (takes) await sleep(takes);
      if (is === "refused") throw Object.assign(new Error("conflict"), { code: "40001" });
      rows.push(...writes);
      if (is === "lost") throw new Error("connection reset");
    },
  });
  return { db, rows };
}

/** Three attempts, 10 ms apart. */
export const thrice = (options) => retry({ delay: 10, factor: 1, jitter: "none", ...options });

/** `layer(a, b)(body)` is an async function under those decorators. */
export const layer =
  (...decorators) =>
  (body) =>
    stack(...decorators)(async (...args) => body(...args));

/** A user's decorator that awaits before it calls on, and uses nothing of wrapkit/authoring. */
export const awaiting = defineDecorator(
  "awaiting",
  (fn) =>
    async function (...args) {
      await sleep(1);
      return fn.apply(this, args);
    },
);

/** "ok", or the code or else the message of what a call rejects with. */
export const answerOf = (promise) =>
  promise.then(
    () => "ok",
    (error) => (typeof error.code === "string" ? error.code : error.message),
  );

/** The answer of a call, once its late work has had the time to end too. */
export async function finish(promise) {
  const answer = answerOf(promise);
  await advance(2000);
  return answer;
}

export function abortsAfter(ms) {
  const controller = new AbortController();
  setTimeout(() => controller.abort(new Error("left")), ms);
  return controller.signal;
}

export const fail = () => Promise.reject(new Error("down"));
