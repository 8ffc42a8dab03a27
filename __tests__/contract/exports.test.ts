import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../support/process.js";

// Whatever is listed here has been released. A name may be added, and never taken away.
const released = {
  wrapkit: {
    values: `CancelledError CircuitOpenError ForbiddenError QueueFullError RateLimitError TimeoutError
      ValidationError WrapkitError _ after annotation around authorize before bound byValue
      cachedProperty callSignal circuitBreaker concurrency configure counted createRegistry curry
      debounce decoratorsOf defineDecorator deprecated doc explain fallback follow isPartial keywords
      logged mapResult memoize once partial partialMethod property rateLimit reduce repeat retry
      singleDispatch singleton stack subscribe throttle timed timeout timings unwrap updateWrapper
      validate wraps ResponseError ensureOk liveState drain batched followCalls`,
    types: `Annotation AppliedDecorator CircuitBreakerOptions CircuitState CustomDecorator
      DecoratedMember DecoratorTraits Duration LogLevel LogRecord LoggedOptions Logger Member
      MemoizeOptions Method PacingControls PartialFunction PropertyOptions RateLimitOptions Registry
      RetryOptions Scope Settings TimedOptions TimingStats ValidationIssue WrapkitEvent WrapperPart
      CircuitBreakerControls ConcurrencyControls CountedControls Curried Decorator Dispatcher
      Keywords Marker MemoizeControls ResetControls TimedControls LiveRow RateLimitControls
      BatchedOptions`,
  },
  "wrapkit/cache": {
    values: "cached invalidate invalidates memoryStore redisStore",
    types: "CacheStore CachedControls CachedOptions Codec",
  },
  "wrapkit/db": {
    values: "TransactionError afterCommit database outsideTransaction pgDatabase transactional",
    types: "Database DatabaseAdapter PgOptions",
  },
  "wrapkit/locks": {
    values: "LockError exclusive idempotent memoryLocks postgresLocks redisLocks",
    types: "LockStore PostgresLocks",
  },
  "wrapkit/http": {
    values:
      "HttpError controller del get html mountExpress mountFastify patch post problemOf put render routesOf openApi perRequest reply idempotencyKey eventStream mountHono",
    types: "Html HttpRequest Problem RouteInfo OpenApiDocument Reply ServerEvent",
  },
  "wrapkit/otel": { values: "instrument traced", types: "" },
  "wrapkit/reflect": { values: "legacy reflected", types: "" },
  "wrapkit/authoring": {
    values:
      "currentCall defineDecorator keyFrom option warnOnce bindToCall follow isThenable whenReady streamable",
    types: `Applicable ArgsAt Call Callbacks Checked Controlled Decorator Duration FromInstance Member Method
      ResultAt Scope Selectable Switchable ThisAt Where CustomDecorator LateEnd ReturnAt SubstituteAt`,
  },
  "wrapkit/testing": { values: "bypass resetAll skipBackoff", types: "" },
  "wrapkit/vite": { values: "decorators", types: "" },
};

const words = (text) => (text.match(/\w+/g) ?? []).sort();

test.each(Object.entries(released))("%s exports what was released", (entry, { values, types }) => {
  expect(Object.keys(jest.requireActual(entry)).sort()).toEqual(words(values));
  const source = readFileSync(require.resolve(entry), "utf8");
  const exported = [...source.matchAll(/export type \{([^}]+)\}/g)].map(([, names]) => names);
  expect(words(exported.join())).toEqual(words(types));
});

test("the package has these entries and no other", () => {
  const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  expect(Object.keys(exports).map((path) => path.replace(".", "wrapkit"))).toEqual([
    ...Object.keys(released),
    "wrapkit/package.json",
  ]);
});
