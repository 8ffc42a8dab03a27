// Calls that succeed at once, or hit a cache in the process.
import {
  around,
  bareAwait,
  cockatiel,
  COCKATIEL_RETRY,
  find,
  findAsync,
  instance,
  KIT,
  wrapkit,
} from "./parts.js";

/** typescript-memoize needs a class declaration, under experimentalDecorators. */
const declared = (members) => `(() => { class Subject { ${members} } return new Subject(); })()`;

const typescriptMemoize = (member) => ({
  name: "typescript-memoize",
  imports: 'import { Memoize } from "typescript-memoize";',
  legacy: true,
  subject: declared(member),
});
const byHand = (name, make, imports) => ({
  name,
  imports,
  subject: instance(`cache = ${make};
    find(key) {
      let value = this.cache.get(key);
      if (value === undefined) this.cache.set(key, (value = key.length + N));
      return value;
    }`),
});
const lruCache = (max) =>
  byHand(
    "lru-cache by hand",
    `new LRUCache({ max: ${max} })`,
    'import { LRUCache } from "lru-cache";',
  );
const sum = "(a, b, key) => a + b + key.length + N";

const hitsAt = (keys) => ({
  work: `\`@memoize\` hit among ${keys.toLocaleString("en")} entries`,
  keys,
  cases: [
    wrapkit(instance(find(`@kit.memoize({ max: ${keys} })`))),
    lruCache(keys),
    byHand("bare Map", "new Map()"),
  ],
});

export const groups = [
  {
    work: "`@memoize` hit, 1 argument",
    featured: true,
    peers: ["typescript-memoize"],
    cases: [
      wrapkit(instance(find("@kit.memoize"))),
      typescriptMemoize(find("@Memoize()")),
      {
        name: "WeakMap and Map",
        imports: `const perInstance = (fn, caches = new WeakMap()) => function (key) {
          let cache = caches.get(this);
          if (!cache) caches.set(this, (cache = new Map()));
          let value = cache.get(key);
          if (value === undefined) cache.set(key, (value = fn(key)));
          return value;
        };`,
        subject: instance(find("@((fn) => perInstance(fn))")),
      },
      byHand("bare Map", "new Map()"),
    ],
  },
  {
    work: "`@memoize` hit, 2 arguments",
    peers: ["typescript-memoize"],
    call: "it.find(key, other)",
    cases: [
      wrapkit(instance(find("@kit.memoize", "key, other"))),
      typescriptMemoize(find("@Memoize(true)", "key, other")),
    ],
  },
  {
    work: "`@retry`, first try succeeds",
    featured: true,
    peers: ["cockatiel", "es-toolkit"],
    awaits: true,
    cases: [
      wrapkit(instance(findAsync("@kit.retry"))),
      cockatiel(COCKATIEL_RETRY, "it.run(key)"),
      around("es-toolkit", 'import { retry } from "es-toolkit";', "retry(() => this.find(key), 2)"),
      {
        name: "one bare then",
        imports:
          "const watch = (fn) => function (key) { return fn.call(this, key).then(undefined, console.error); };",
        subject: instance(findAsync("@watch")),
      },
      bareAwait,
    ],
  },
  {
    work: "`@retry @circuitBreaker @timeout`",
    featured: true,
    peers: ["cockatiel", "opossum with p-retry"],
    awaits: true,
    cases: [
      wrapkit(instance(findAsync('@kit.retry @kit.circuitBreaker @kit.timeout("10s")'))),
      cockatiel(
        `c.wrap(${COCKATIEL_RETRY}, c.circuitBreaker(c.handleAll, { halfOpenAfter: 30000, breaker: new c.ConsecutiveBreaker(5) }), c.timeout(10000, c.TimeoutStrategy.Aggressive))`,
        "it.run(key)",
      ),
      {
        name: "opossum with p-retry",
        imports: 'import Breaker from "opossum"; import pRetry from "p-retry";',
        subject: instance(
          `breaker = new Breaker((key) => this.find(key)); ${findAsync("")} run(key) { return pRetry(() => this.breaker.fire(key), { retries: 2 }); }`,
        ),
        call: "it.run(key)",
      },
      bareAwait,
    ],
  },
  {
    work: "`@timed({ log: false })`",
    peers: ["performance.timerify"],
    cases: [
      wrapkit(instance(find("@kit.timed({ log: false })"))),
      {
        name: "performance.timerify",
        imports: 'import { createHistogram } from "node:perf_hooks";',
        subject: instance(
          "find = performance.timerify((key) => key.length + N, { histogram: createHistogram() });",
        ),
      },
      {
        name: "two clock reads",
        subject: instance(
          "find(key) { const start = performance.now(); return key.length + N + performance.now() - start; }",
        ),
      },
    ],
  },
  {
    work: "calling a partial",
    peers: ["lodash"],
    call: "it(key)",
    cases: [
      wrapkit(`kit.partial(${sum}, 1, 2)`),
      {
        name: "lodash",
        imports: 'import lodash from "lodash";',
        subject: `lodash.partial(${sum}, 1, 2)`,
      },
      { name: "bind", subject: `(${sum}).bind(undefined, 1, 2)` },
    ],
  },
  {
    work: "`@memoize` miss with eviction",
    keys: 4000,
    cases: [wrapkit(instance(find("@kit.memoize"))), lruCache(1000)],
  },
  ...[1000, 10_000, 100_000].map(hitsAt),
  {
    work: "`@logged` at a level that pino has off",
    cases: [
      wrapkit(instance(find('@kit.logged({ logger, level: "debug" })')), {
        imports: `${KIT} import pino from "pino"; const logger = pino();`,
      }),
      {
        name: "two pino calls by hand",
        imports: 'import pino from "pino"; const logger = pino();',
        subject: instance(
          'find(key) { logger.debug("called"); const n = key.length + N; logger.debug("returned"); return n; }',
        ),
      },
    ],
  },
  {
    work: "constructing a class with 3 decorated methods",
    call: "(globalThis.kept = new it()).n",
    cases: [
      wrapkit("class { n = N; @kit.memoize a() {} @kit.retry b() {} @kit.timed c() {} }"),
      {
        ...typescriptMemoize(""),
        subject:
          "(() => { class Subject { n = N; @Memoize() a() {} @Memoize() b() {} @Memoize() c() {} } return Subject; })()",
      },
      { name: "undecorated", subject: "class { n = N; a() {} b() {} c() {} }" },
    ],
  },
];
