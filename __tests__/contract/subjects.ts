import { z } from "zod";
import * as kit from "wrapkit";
import { cached, invalidates, memoryStore } from "wrapkit/cache";
import { database, transactional } from "wrapkit/db";
import { exclusive, idempotent, memoryLocks } from "wrapkit/locks";
import { traced } from "wrapkit/otel";
import { hedge } from "../../examples/support/hedge.js";

const passThrough = kit.defineDecorator(
  "passThrough",
  (fn) =>
    function (...args) {
      return fn.apply(this, args);
    },
);

/** A hit is a copy, unless a codec says otherwise. */
function byIdentity(values = []) {
  return { encode: (value) => values.push(value) - 1, decode: (index) => values[index] };
}

/**
 * Every method decorator, set up so that it changes nothing about one call. The traits say where
 * it goes besides methods, and what it demands. A new decorator joins the suite with one line.
 */
const table = {
  logged: [() => kit.logged({ args: true, result: true }), "class generator"],
  timed: [() => kit.timed, "class generator"],
  counted: [() => kit.counted, "class generator"],
  deprecated: [() => kit.deprecated("old"), "class generator"],
  traced: [() => traced, "class generator"],
  memoize: [() => kit.memoize, "shares"],
  once: [() => kit.once, "shares"],
  bound: [() => kit.bound, "class generator binds"],
  before: [() => kit.before(() => {}), "class generator"],
  after: [() => kit.after(() => {}), "class generator"],
  mapResult: [() => kit.mapResult((result) => result), "class generator"],
  around: [() => kit.around((next, ...args) => next(...args)), "class generator"],
  repeat: [() => kit.repeat(2), ""],
  retry: [() => kit.retry, "class stream"],
  "retry with a delay": [() => kit.retry({ delay: 5 }), "class waits stream"],
  timeout: [() => kit.timeout("1m"), "waits stream"],
  circuitBreaker: [() => kit.circuitBreaker({ failures: 100 }), "stream"],
  fallback: [() => kit.fallback(() => {}, { when: () => false }), "stream"],
  concurrency: [() => kit.concurrency(1), "waits stream"],
  rateLimit: [() => kit.rateLimit({ limit: 100, per: "1s" }), "generator"],
  "rateLimit that waits": [
    () => kit.rateLimit({ limit: 100, per: "1s", wait: true }),
    "waits stream",
  ],
  debounce: [() => kit.debounce(5), "shares defers"],
  throttle: [() => kit.throttle(5), "shares defers"],
  "memoize with keep": [() => kit.memoize({ ttl: () => "60000", keep: () => false }), "shares"],
  "retry with beforeRetry": [
    () => kit.retry({ attempts: () => 2, beforeRetry: async () => {} }),
    "class waits stream",
  ],
  "a shared policy": [
    () =>
      kit.stack(
        kit.circuitBreaker({ failures: () => 100, scope: "shared" }),
        kit.rateLimit({ limit: () => 100, per: "1s", cost: () => 2, scope: "shared" }),
      ),
    "stream",
  ],
  "throttle without leading": [() => kit.throttle(() => 5, { leading: false }), "shares defers"],
  validate: [() => kit.validate({ args: [z.any()], returns: z.any() }), "generator"],
  authorize: [() => kit.authorize(() => true), "generator guard"],
  "authorize, async": [() => kit.authorize(async () => true), "waits stream guard"],
  cached: [
    () => cached({ name: "c", ttl: "1m", store: memoryStore(), codec: byIdentity() }),
    "shares waits",
  ],
  invalidates: [() => invalidates({ tags: ["t"], store: memoryStore() }), "waits"],
  transactional: [
    () => transactional(database({}, { begin: (work) => work({}), query: false })),
    "waits transacts",
  ],
  exclusive: [() => exclusive({ name: "e", store: memoryLocks() }), "waits locks"],
  idempotent: [
    () =>
      idempotent({
        name: "i",
        store: memoryLocks(),
        key: () => crypto.randomUUID(),
        fingerprint: () => 0,
        codec: byIdentity(),
      }),
    "shares waits locks",
  ],
  "a user's own": [() => passThrough, "class generator"],
  hedge: [() => hedge("1m"), "waits stream"],
  "a stack": [() => kit.stack(kit.counted, passThrough), "class generator"],
};

export const subjects = Object.entries(table).map(([name, [make, traits]]) => ({
  name,
  make,
  is: (trait) => traits.split(" ").includes(trait),
}));
