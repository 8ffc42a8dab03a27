// The other paths that a service takes all day.
import { around, cockatiel, findAsync, instance, KIT, ROW, wrapkit } from "./parts.js";

const PINO = `import pino from "pino"; const logger = pino({}, { write() {} }); ${ROW} const found = row(7);`;
const QUERY =
  'const query = (key) => ({ text: key, page: 2, size: 50, sort: "name", filter: { active: true } });';
const SIGNAL = "globalThis.signal = new AbortController().signal;";
const BREAKER =
  "c.circuitBreaker(c.handleAll, { halfOpenAfter: 3600000, breaker: new c.ConsecutiveBreaker(5) })";
const TIMEOUT = "c.timeout(10000, c.TimeoutStrategy.Aggressive)";
const OPOSSUM = 'import Breaker from "opossum";';
const OPOSSUM_FIELD =
  "breaker = new Breaker((key) => this.find(key), { timeout: false, resetTimeout: 3600000 });";
const P_TIMEOUT = 'import pTimeout from "p-timeout";';
const REFUSED = ".catch(() => 1)";

const rateLimit = (title, option, key) => ({
  work: `\`@rateLimit\`, ${title}`,
  peers: ["rate-limiter-flexible"],
  awaits: true,
  cases: [
    wrapkit(instance(findAsync(`@kit.rateLimit({ limit: 1e6, per: "10ms"${option} })`))),
    around(
      "rate-limiter-flexible",
      'import { RateLimiterMemory } from "rate-limiter-flexible";',
      `this.limiter.consume(${key}).then(() => this.find(key))`,
      "limiter = new RateLimiterMemory({ points: 1e9, duration: 1 });",
    ),
  ],
});

const ENDLESS = "async *items() { for (;;) yield 1 + N; }";

export const groups = [
  {
    work: "an item of a stream under `@retry @concurrency @timeout`",
    peers: ["three pass-through generators"],
    awaits: true,
    call: "(await it.next()).value",
    cases: [
      wrapkit(
        `${instance(`@kit.retry @kit.concurrency(4) @kit.timeout("10s") ${ENDLESS}`)}.items()`,
      ),
      {
        name: "three pass-through generators",
        subject: `${instance(`${ENDLESS} async *a() { yield* this.items(); } async *b() { yield* this.a(); } async *c() { yield* this.b(); }`)}.c()`,
      },
    ],
  },
  {
    work: "`@logged` with arguments and result, to pino",
    featured: true,
    peers: ["two pino calls by hand"],
    awaits: true,
    call: "it.find(key).then(() => 1)",
    cases: [
      wrapkit(
        instance(
          "@kit.logged({ logger, args: true, result: true }) async find(key) { return found; }",
        ),
        { imports: `${KIT} ${PINO}` },
      ),
      {
        name: "two pino calls by hand",
        imports: PINO,
        subject: instance(`async find(key) {
          logger.info({ args: [key] }, "Subject.find called");
          const start = performance.now();
          logger.info({ result: found, duration: performance.now() - start }, "Subject.find returned");
          return found;
        }`),
      },
    ],
  },
  {
    work: "`byValue` of a small object",
    peers: ["safe-stable-stringify"],
    call: "it(query(key)).length",
    cases: [
      wrapkit("kit.byValue", { imports: `${KIT} ${QUERY}` }),
      {
        name: "safe-stable-stringify",
        imports: `import stringify from "safe-stable-stringify"; ${QUERY}`,
        subject: "stringify",
      },
    ],
  },
  {
    work: "`@concurrency`, contended",
    featured: true,
    peers: ["cockatiel", "p-limit"],
    awaits: true,
    callers: 32,
    cases: [
      wrapkit(instance(findAsync("@kit.concurrency(4)"))),
      cockatiel("c.bulkhead(4, 1000)", "it.run(key)"),
      around(
        "p-limit",
        'import pLimit from "p-limit";',
        "this.limit(() => this.find(key))",
        "limit = pLimit(4);",
      ),
    ],
  },
  rateLimit("under its limit", "", '"all"'),
  rateLimit("with a `key`", ", key: (key) => key", "key"),
  {
    work: "`@circuitBreaker`, closed",
    peers: ["cockatiel", "opossum"],
    awaits: true,
    cases: [
      wrapkit(instance(findAsync("@kit.circuitBreaker"))),
      cockatiel(BREAKER, "it.run(key)"),
      around("opossum", OPOSSUM, "this.breaker.fire(key)", OPOSSUM_FIELD),
    ],
  },
  {
    work: "a refusal by an open circuit",
    peers: ["cockatiel", "opossum"],
    awaits: true,
    cases: [
      wrapkit(
        instance(
          `${findAsync("@kit.circuitBreaker")} opened = kit.circuitBreaker.of(this, "find").open("1h");`,
        ),
        {
          call: `it.find(key)${REFUSED}`,
        },
      ),
      cockatiel(`${BREAKER}; opened = this.policy.isolate()`, `it.run(key)${REFUSED}`),
      {
        ...around(
          "opossum",
          OPOSSUM,
          "this.breaker.fire(key)",
          `${OPOSSUM_FIELD} opened = this.breaker.open();`,
        ),
        call: `it.run(key)${REFUSED}`,
      },
    ],
  },
  {
    work: "`@timeout`",
    peers: ["cockatiel", "p-timeout"],
    awaits: true,
    cases: [
      wrapkit(instance(findAsync('@kit.timeout("10s")'))),
      cockatiel(TIMEOUT, "it.run(key)"),
      around("p-timeout", P_TIMEOUT, "pTimeout(this.find(key), { milliseconds: 10000 })"),
    ],
  },
  {
    work: "`@timeout`, for a call that brings a signal",
    peers: ["cockatiel", "p-timeout"],
    awaits: true,
    cases: [
      wrapkit(instance(findAsync('@kit.timeout("10s")')), {
        imports: `${KIT} ${SIGNAL}`,
        call: "it.find(key, globalThis.signal)",
      }),
      around(
        "cockatiel",
        `import * as c from "cockatiel"; ${SIGNAL}`,
        "this.policy.execute(() => this.find(key), signal)",
        `policy = ${TIMEOUT};`,
      ),
      around(
        "p-timeout",
        `${P_TIMEOUT} ${SIGNAL}`,
        "pTimeout(this.find(key), { milliseconds: 10000, signal })",
      ),
    ],
  },
  {
    work: "async `@memoize` hit with a `ttl`",
    peers: ["memoize", "typescript-memoize"],
    awaits: true,
    cases: [
      wrapkit(instance(findAsync('@kit.memoize({ ttl: "5m" })'))),
      {
        name: "memoize",
        imports: 'import memoize from "memoize";',
        subject: instance("find = memoize(async (key) => key.length + N, { maxAge: 300000 });"),
      },
      {
        name: "typescript-memoize",
        imports: 'import { MemoizeExpiring } from "typescript-memoize";',
        legacy: true,
        subject: `(() => { class Subject { ${findAsync("@MemoizeExpiring(300000)")} } return new Subject(); })()`,
      },
    ],
  },
];
