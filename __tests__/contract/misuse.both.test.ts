import * as kit from "wrapkit";
import { cached, memoryStore, redisStore } from "wrapkit/cache";
import { isLegacy } from "../support/helpers.js";

const store = memoryStore();
function onMethod(decorator) {
  class Users {
    @decorator find() {}
  }
}

test.each([
  [
    () => kit.retry({ retries: 3 }),
    TypeError,
    '@retry: unknown option "retries" (given 3). Did you mean "attempts"?',
  ],
  [() => kit.retry({ atempts: 3 }), TypeError, 'Did you mean "attempts"?'],
  [() => kit.retry({ maxdelay: 3 }), TypeError, 'Did you mean "maxDelay"?'],
  [() => kit.once({ constructor: 1 }), TypeError, "Known: scope, enabled."],
  [
    () => kit.retry({ attempts: 0 }),
    RangeError,
    "@retry: attempts must be a whole number from 1, got 0",
  ],
  [() => kit.retry({ attempts: NaN }), RangeError, "got NaN"],
  [() => kit.retry({ attempts: "3" }), TypeError, 'got "3"'],
  [() => kit.retry({ delay: "-1s" }), RangeError, "delay must be zero or more"],
  [() => kit.retry({ jitter: true }), TypeError, 'jitter must be "full" or "none"'],
  [() => kit.retry(3), TypeError, "@retry: options must be a plain object, got 3"],
  [() => kit.retry(null), TypeError, "got null"],
  [() => kit.retry(() => {}, { attempts: 2 }), TypeError, "@retry takes one function or class"],
  [() => kit.retry({ enabled: "no" }), TypeError, "enabled must be true, false or a function"],
  [
    () => kit.memoize({ max: -1 }),
    RangeError,
    "@memoize: max must be a whole number from 1, got -1",
  ],
  [
    () => kit.memoize({ ttl: "soon" }),
    TypeError,
    '@memoize: ttl must be milliseconds or a duration such as "250ms", "2s" or "5m", got "soon"',
  ],
  [() => kit.memoize({ ttl: "100 " }), TypeError, 'got "100 "'],
  [() => kit.memoize({ only: ["a"] }), TypeError, 'unknown option "only"'],
  [() => kit.logged({ logger: {} }), TypeError, "logger must be a logger"],
  [() => kit.logged({ only: [], except: [] }), TypeError, "give only or except, not both"],
  [() => kit.logged({ redact: ["-"] }), TypeError, "redact must be an array of words"],
  [() => onMethod(kit.logged({ only: ["find"] })), TypeError, "only and except need a class"],
  [() => kit.timeout(), TypeError, "@timeout: duration is required"],
  [() => kit.timeout(0), RangeError, "must be more than zero"],
  [() => onMethod(kit.timeout), TypeError, "write @timeout(duration)"],
  [() => onMethod(kit.authorize), TypeError, "write @authorize(check)"],
  [() => onMethod(kit.doc), TypeError, "@doc needs a value"],
  [() => onMethod(kit.rateLimit), TypeError, "give limit and per, or a limiter"],
  [() => kit.rateLimit({ limit: 1, per: 1, failOpen: true }), TypeError, "failOpen needs limiter"],
  [
    () => kit.rateLimit({ limit: 1, limiter: { consume() {} } }),
    TypeError,
    "limit cannot go with limiter",
  ],
  [() => kit.circuitBreaker({ rate: 50 }), RangeError, "rate must be above 0 and at most 1"],
  [() => kit.circuitBreaker({ window: "1m" }), TypeError, "need rate"],
  [() => kit.repeat(Infinity), RangeError, "times must be"],
  [() => kit.authorize(() => true, { enabled: false }), TypeError, 'unknown option "enabled"'],
  [() => kit.validate({ args: [], enabled: false }), TypeError, 'unknown option "enabled"'],
  [() => kit.validate({ args: [String] }), TypeError, "Standard Schemas"],
  [() => kit.validate({}), TypeError, "give args or returns"],
  [() => kit.stack(kit.retry, undefined), TypeError, "stack: argument 2 must be a function"],
  [() => kit.configure({ loger: console }), TypeError, 'Did you mean "logger"?'],
  [() => cached({ ttl: 1, store }), TypeError, "@cached: name is required"],
  [() => cached({ name: "a", ttl: Infinity, store }), RangeError, "ttl must be finite"],
  [() => cached({ name: "a", ttl: 1, store: new Map() }), TypeError, "store must be a store"],
  [() => redisStore("redis://"), TypeError, "expected an ioredis or node-redis client"],
  [
    () => {
      class Report {
        @kit.memoize *rows() {}
      }
    },
    TypeError,
    /@memoize cannot decorate the generator .*rows/,
  ],
  [
    () => {
      class Report {
        @kit.memoize get total() {
          return 1;
        }
      }
    },
    TypeError,
    /the getter .*total: it goes on a method/,
  ],
  [
    () => onMethod(kit.property),
    TypeError,
    /@property cannot decorate the method .*find: it goes on an accessor/,
  ],
  [() => onMethod(kit.cachedProperty), TypeError, "it goes on a getter"],
  [() => onMethod(kit.singleton), TypeError, "it goes on a class"],
  [() => onMethod(kit.partialMethod("other", 1)), TypeError, "it goes on a field or an accessor"],
  [() => kit.memoize(class Users {}), TypeError, "@memoize cannot decorate the class Users"],
  [() => kit.bound(function find() {}), TypeError, "it has no instance"],
  [
    () =>
      kit.retry(
        class {
          *rows() {}
        },
      ),
    TypeError,
    "leave it out with except",
  ],
  [
    () =>
      kit.logged({ except: ["helth"] })(
        class {
          health() {}
        },
      ),
    TypeError,
    'Did you mean "health"?',
  ],
])("misuse %# fails at definition", (misuse, kind, message) => {
  expect(misuse).toThrow(kind);
  expect(misuse).toThrow(message);
});

test(isLegacy ? "a field is refused" : "a field that holds no function is refused", () => {
  expect(() => {
    class Panel {
      @kit.timed size = 1;
    }
    new Panel();
  }).toThrow(
    isLegacy
      ? "@timed cannot decorate the field Panel.size under experimentalDecorators"
      : "@timed needs a function in the field Panel.size, got 1",
  );
});
