import {
  circuitBreaker,
  concurrency,
  debounce,
  defineDecorator,
  ensureOk,
  liveState,
  memoize,
  once,
  rateLimit,
  ResponseError,
  retry,
  stack,
  throttle,
  timeout,
} from "wrapkit";
import type { CircuitBreakerOptions, CircuitState, Duration } from "wrapkit";
import type { MemoizeOptions, RateLimitOptions, RetryOptions } from "wrapkit";
import { bypass, resetAll, skipBackoff } from "wrapkit/testing";
import { same } from "./same.js";

interface Config {
  count: number;
  time: Duration;
  name: string;
}
interface Configured {
  config: Config;
}
declare const config: Config;
declare const limiter: { consume(key: string, points?: number): Promise<object> };

export class Prices {
  constructor(private readonly config: Config) {}
  static defaults = config;

  @retry({
    attempts: (self) => (same<Prices>()(self) ? self.config.count : 0),
    factor: (self) => self.config.count,
    maxDelay: (self) => self.config.time,
    within: (self) => self.config.time,
  })
  @circuitBreaker({
    failures: (self) => self.config.count,
    rate: (self) => self.config.count,
    window: (self) => self.config.time,
    minimumCalls: (self) => self.config.count,
    cooldown: (self) => self.config.time,
  })
  @concurrency((self) => self.config.count, { queue: (self) => self.config.count })
  @rateLimit({
    limit: (self) => self.config.count,
    per: (self) => self.config.time,
    wait: true,
    queue: (self) => self.config.count,
  })
  @rateLimit({ limiter, storeTimeout: (self) => self.config.time })
  @debounce((self) => self.config.time, { maxWait: (self) => self.config.time, leading: true })
  @throttle((self) => self.config.time, { leading: false })
  @memoize({ max: (self) => self.config.count, ttl: (self) => self.config.time })
  @timeout((self) => (same<Prices>()(self) ? self.config.time : "2000"))
  async quote(item: string) {}

  @timeout((self) => (same<typeof Prices>()(self) ? self.defaults.time : 1))
  static async warm() {}

  @retry({
    delay: (attempt, error, result) =>
      same<number>()(attempt) && same<unknown>()(error) && same<number | undefined>()(result)
        ? "1s"
        : 0,
    onRetry: ({ result }) => same<number | undefined>()(result),
    async beforeRetry({ error, result, attempt }) {
      same<unknown>()(error);
      same<number | undefined>()(result);
      same<number>()(attempt);
      same<Prices>()(this);
    },
  })
  @memoize({
    keep(result, item, cups) {
      same<Prices>()(this);
      return same<number>()(result) && same<string>()(item) && same<number>()(cups) && "5m";
    },
  })
  @rateLimit({ limit: 9, per: "1s", cost: (item, cups) => (same<string>()(item) ? cups : 1) })
  async total(item: string, cups: number) {
    return cups;
  }

  @memoize({ keep: false })
  @rateLimit({ limit: (self) => self.config.count, per: "2000" })
  sync() {}

  // A function may answer with a literal duration.
  @retry({ within: () => "2s" }) async literalRetry() {}
  @retry({ maxDelay: (self) => (self.config.count > 1 ? "2s" : "1s") }) async chosenRetry() {}
  @circuitBreaker({ cooldown: () => "2s" })
  @rateLimit({ limit: 1, per: () => "2s" })
  @memoize({ ttl: () => "2s", keep: () => "1s" })
  @debounce(() => "2s", { maxWait: () => "5s" })
  @timeout(() => "2s")
  async literal() {}

  // @ts-expect-error no such property
  @timeout((self) => self.settings.time) async a() {}
  // @ts-expect-error any string is no duration
  @timeout((self) => self.config.name) async b() {}
  // @ts-expect-error a count is no string
  @retry({ attempts: () => "3" }) c() {}
  // @ts-expect-error the answer is needed at once
  @concurrency(async () => 1) async d() {}
  // @ts-expect-error a forgotten return
  @circuitBreaker({ failures: () => {} }) e() {}
  // @ts-expect-error beforeRetry is async-only
  @retry({ beforeRetry: () => {} }) f() {}
  // @ts-expect-error a forgotten return
  @memoize({ keep: () => {} }) g() {}
  // @ts-expect-error the answer is needed at once
  @memoize({ keep: async () => true }) h() {}
  // @ts-expect-error a cost is a number
  @rateLimit({ limit: 1, per: 1, cost: (item) => item }) i(item: string) {}
  // @ts-expect-error still async-only
  @timeout((self) => self.config.time) j() {}
  // @ts-expect-error a flag is no function
  @debounce(1, { leading: () => true }) k() {}
  // @ts-expect-error results are never shared
  @memoize({ scope: "shared" }) l() {}
  // @ts-expect-error results are never shared
  @once({ scope: "shared" }) m() {}
  // @ts-expect-error results are never shared
  @debounce(1, { scope: "shared" }) n() {}
  // @ts-expect-error results are never shared
  @throttle(1, { scope: "shared" }) o() {}
}

export class Repository<Row extends { id: string }, Anything> {
  protected config = config;

  @retry({ attempts: (self) => self.config.count, beforeRetry: ({ result }) => result?.id })
  @memoize({ ttl: (self) => self.config.time, keep: (saved, row) => saved.id === row.id })
  @rateLimit({ limit: (self) => self.config.count, per: "1s", cost: (row) => row.id.length })
  @concurrency((self) => self.config.count)
  @timeout((self) => self.config.time)
  async save(row: Row): Promise<Row> {
    return row;
  }

  @circuitBreaker({ failures: (self) => self.config.count })
  @memoize({ max: (self) => self.config.count, keep: (value) => value !== undefined })
  echo(value: Anything): Anything {
    return value;
  }

  @timeout((self) => self.config.time) async identity<T>(value: T): Promise<T> {
    return value;
  }

  // @ts-expect-error a row has no name
  @memoize({ keep: (row) => row.name === "" }) async a(row: Row): Promise<Row> {
    return row;
  }
}

const stripe = stack(
  circuitBreaker({ scope: "shared" }),
  concurrency(10, { scope: "shared" }),
  rateLimit({ limit: 1, per: "1s", scope: "shared" }),
);
const patient = timeout((self: Configured) => self.config.time);
const configured = stack(
  retry({ attempts: (self: Configured) => self.config.count }),
  concurrency((self: Configured) => self.config.count, { scope: "shared" }),
  patient,
);
const nonEmpty = memoize({ keep: (rows: string[]) => rows.length > 0 });
const bySize = rateLimit({ limit: 9, per: "1s", cost: (text: string) => text.length });
// @ts-expect-error a saved decorator has to say what it needs of the instance
timeout((self) => self.config.time);

@retry({ attempts: (self: Payments<unknown>) => self.config.count })
export class Payments<Receipt> {
  config = config;
  @stripe @configured @nonEmpty @bySize async list(text: string) {
    return [text];
  }
  @stripe @patient async refund(receipt: Receipt) {}
  // @ts-expect-error keep takes another result
  @nonEmpty async a() {
    return 1;
  }
  // @ts-expect-error cost takes another argument
  @bySize b(n: number) {}
}

export class Unconfigured {
  // @ts-expect-error the instance has no config
  @patient async a() {}
  // @ts-expect-error the instance has no config
  @configured async b() {}
}

declare function load(id: string): Promise<number>;
same<typeof load>()(stripe(timeout(() => config.time)(load)));

const breaker = circuitBreaker.of(Payments, "list");
same<CircuitState>()(breaker.stateOf(["tenant", 1]));
breaker.open();
breaker.open("5m");
breaker.open(Infinity);
// @ts-expect-error no duration
breaker.open("soon");
same<number>()(rateLimit.of(Payments, "list").queued);
rateLimit.of(Payments, "list").reset();

// The exported option types stay literal, so that a program which reads one gets a plain value.
declare const retrying: RetryOptions;
declare const breaking: CircuitBreakerOptions<Prices, [string]>;
declare const limiting: RateLimitOptions;
declare const remembering: MemoizeOptions<Prices, [string]>;
same<(number | undefined)[]>()([retrying.attempts, retrying.factor, remembering.max]);
same<(number | undefined)[]>()([breaking.failures, breaking.rate, breaking.minimumCalls]);
same<(number | undefined)[]>()([limiting.limit, limiting.queue]);
same<(Duration | undefined)[]>()([retrying.maxDelay, retrying.within, remembering.ttl]);
same<(Duration | undefined)[]>()([breaking.window, breaking.cooldown, limiting.per]);
// @ts-expect-error literal by default
export const literal: RetryOptions = { attempts: () => 1 };

const count = (self: Configured) => self.config.count;
const lateRetry: RetryOptions<Configured, unknown, "fromInstance"> = {
  attempts: (self) => self.config.count,
};
const lateBreaker: CircuitBreakerOptions<Configured, [], "fromInstance"> = { failures: count };
const lateLimit: RateLimitOptions<Configured, [], "fromInstance"> = { limit: count, per: count };
const lateMemo: MemoizeOptions<Configured, [], unknown, "fromInstance"> = { max: count };
declare const plainBreaker: CircuitBreakerOptions;
declare const plainMemo: MemoizeOptions;

export class Typed {
  config = config;
  @retry(retrying)
  @circuitBreaker(plainBreaker)
  @rateLimit(limiting)
  @memoize(plainMemo)
  async a() {}
  @retry(lateRetry)
  @circuitBreaker(lateBreaker)
  @rateLimit(lateLimit)
  @memoize(lateMemo)
  async b() {}
}

// A released program may pass these controls wherever a listener goes.
new AbortController().signal.addEventListener("abort", breaker.open);

declare const response: Response;
same<Response>()(ensureOk(response));
same<Promise<Response>>()(ensureOk(fetch("/")));
same<Promise<Response>>()(fetch("/").then(ensureOk));
ensureOk(JSON.parse("{}")).json();
same<Response>()(ensureOk<Response>(response));
export const checked = <R extends Response>(given: R): R => ensureOk(given);
export const fetched = (): Promise<Response> => ensureOk(fetch("/"));
// @ts-expect-error a response gives no promise
export const promised = (): Promise<Response> => ensureOk(response);
// @ts-expect-error a missing await
ensureOk(fetch("/")).json();
// @ts-expect-error a promise of something else
ensureOk(Promise.resolve("page"));
declare const failure: ResponseError;
same<number>()(failure.response.status);
same<unknown>()(failure.body);
class Declined extends ResponseError {
  override body = { code: "declined" };
}
class Parsed extends ResponseError {
  override get body(): number {
    return 1;
  }
}
export const subclasses: ResponseError[] = [new Declined(response), new Parsed(response)];
declare const ensured: [ReturnType<typeof ensureOk>, Parameters<typeof ensureOk>[0]];
same<{ readonly ok: boolean; readonly status: number }>()(ensured[0]);
same<{ readonly ok: boolean; readonly status: number }>()(ensured[1]);
export const later = async <R extends Response>(given: Promise<R>) => (await ensureOk(given)).ok;
// @ts-expect-error the status is the response's
export const status = failure.status;

for (const row of liveState()) {
  same<string>()(row.member);
  if (row.decorator === "circuitBreaker") same<CircuitState>()(row.state);
  if (row.decorator === "concurrency") same<number[]>()([row.active, row.queued]);
  if (row.decorator === "timed") same<number>()(row.p95);
  // @ts-expect-error a rate limit has only a queue
  if (row.decorator === "rateLimit") same<number>()(row.active);
}

const own = defineDecorator("own", (fn, _options, member) => {
  same<{ n: number }>()(member.state(() => ({ n: 0 }), "shared")(undefined));
  return fn;
});
same<() => void>()(bypass(retry, timeout, memoize, own));
same<() => void>()(skipBackoff());
same<() => void>()(resetAll);
// @ts-expect-error a decorator, and not its name
bypass("retry");
