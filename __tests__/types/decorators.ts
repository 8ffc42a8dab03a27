import pino from "pino";
import winston from "winston";
import { z } from "zod";
import { hedge } from "../../examples/support/hedge.js";
import {
  after,
  annotation,
  around,
  authorize,
  before,
  bound,
  byValue,
  cachedProperty,
  circuitBreaker,
  concurrency,
  counted,
  createRegistry,
  debounce,
  defineDecorator,
  deprecated,
  doc,
  fallback,
  logged,
  mapResult,
  memoize,
  once,
  rateLimit,
  repeat,
  retry,
  singleton,
  stack,
  subscribe,
  throttle,
  timed,
  timeout,
  validate,
  wraps,
} from "wrapkit";
import { cached, invalidates, memoryStore } from "wrapkit/cache";
import { controller, get, html, post, render, type HttpRequest } from "wrapkit/http";
import { traced } from "wrapkit/otel";
import { same } from "./same.js";

interface User {
  id: string;
  name: string;
}
const store = memoryStore();
declare const user: User;
declare const limiter: { consume(key: string | number, points?: number): Promise<object> };

export class Inferred {
  private readonly logger = console;
  tenant = "a";

  @logged({
    logger: (self) => self.logger,
    args: (id, page) => same<string>()(id) && same<number>()(page),
    result: (found) => same<User>()(found),
  })
  @timed({ logger: (self) => same<Inferred>()(self) && console })
  @traced({ attributes: (id) => ({ id: same<string>()(id) }) })
  @authorize((id) => same<string>()(id))
  @validate({
    args: [z.string(), z.coerce.number()],
    returns: z.object({ id: z.string(), name: z.string() }),
  })
  @memoize({
    key(id) {
      return same<string>()(id) && this.tenant;
    },
  })
  @cached({
    name: "a",
    ttl: "5m",
    store,
    key: () => 1,
    tags: (id) => [id],
    codec: { encode: (found) => found.id, decode: (id) => ({ id: String(id), name: "" }) },
  })
  @invalidates({ tags: (id) => [id.trim()], store })
  @fallback((error, id) => same<unknown>()(error) && { id, name: "" })
  @retry({ delay: (attempt, error) => (same<unknown>()(error) ? attempt * 100 : "1s") })
  @retry({ delay: "1s", until: (found) => same<User>()(found) })
  @circuitBreaker({ key: (id) => same<string>()(id) })
  @concurrency(1, { key: (id) => same<string>()(id) })
  @rateLimit({ limit: 1, per: "1s", wait: true, key: (id) => same<string>()(id) })
  @rateLimit({ limiter, key: (id) => same<string>()(id) })
  @debounce(1, { key: (id) => same<string>()(id) })
  @throttle(1, { key: (id) => same<string>()(id) })
  @before((id) => same<string>()(id))
  @after((found, id) => same<User>()(found) && same<string>()(id))
  @mapResult((found) => ({ ...found, name: found.name.trim() }))
  @around((next, id, page) => next(id.trim(), page))
  @timeout("2s")
  async find(id: string, page: number): Promise<User> {
    return user;
  }

  @logged
  @timed
  @counted
  @deprecated
  @traced
  @memoize
  @once
  @retry
  @circuitBreaker
  @bound
  @repeat(2)
  @doc("x")
  @retry()
  @deprecated("use find")
  @memoize({ key: byValue })
  @rateLimit({ limit: 1, per: 1 })
  sync(n: number) {
    return n;
  }

  @memoize({ key: (n) => same<number>()(n) }) static twice(n: number) {
    return n * 2;
  }
  @timeout(1) notDeclaredAsync() {
    return Promise.resolve(1);
  }
  @retry @memoize fails(): never {
    throw new Error();
  }
  @retry @memoize loose() {
    return JSON.parse("1");
  }
  @debounce(1) nothing(): void {}
  @logged @timed *items() {
    yield 1;
  }
  @logged @cachedProperty get total() {
    return 1;
  }
  @memoize private secret(n: number) {
    return n;
  }
  @memoize protected shared(text: string) {
    return text;
  }

  controls() {
    memoize.of(this, "secret").has(1);
    memoize.of(this, "shared").delete("a");
    memoize.of(this, "find").delete("a", 1);
    memoize.of(this, this.secret).has(1);
    cachedProperty.of(this, "total").reset();
    // @ts-expect-error a wrong argument
    memoize.of(this, "secret").has("1");
    // @ts-expect-error no such member
    memoize.of(this, "secrte");
  }
}

const inferred = new Inferred();
same<(id: string, page: number) => boolean>()(memoize.of(inferred, "find").has);
same<(id: string, page: number) => Promise<void>>()(cached.of(inferred, "find").delete);
same<(n: number) => boolean>()(memoize.of(Inferred, "twice").has);
same<number>()(timed.of(Inferred, "find").stats().p95);
same<"closed" | "open" | "half-open">()(circuitBreaker.of(inferred, "find").state);
memoize.of(inferred, "secret").has(1);
// @ts-expect-error no such member
memoize.of(inferred, "fnid");
// @ts-expect-error not a method
memoize.of(inferred, "tenant");

export class Repository<Row extends { id: string }, Anything> {
  @memoize({ key: (row) => row.id })
  @retry({ delay: 1 })
  @timeout(1)
  @after((saved) => saved.id)
  async save(row: Row): Promise<Row> {
    return row;
  }

  @memoize
  @retry
  @logged({ args: true })
  @fallback((_error, value) => value)
  echo(value: Anything): Anything {
    return value;
  }

  @memoize @retry({ attempts: 2 }) identity<T>(value: T): T {
    return value;
  }

  parse(text: string): number;
  parse(n: number): string;
  @memoize @logged({ level: "debug" }) parse(value: string | number): string | number {
    return value;
  }

  forget(row: Row) {
    memoize.of(this, "save").delete(row);
  }
}

logged({ logger: { info: (line) => same<string>()(line), error(line: string) {} } });
logged({ logger: pino() });
logged({ logger: winston.createLogger() });

export class Wrong {
  // @ts-expect-error async-only
  @timeout("1s") a() {
    return 1;
  }
  // @ts-expect-error a delay makes it async-only
  @retry({ delay: 10 }) b() {
    return 1;
  }
  // @ts-expect-error an unknown option
  @retry({ retries: 3 }) c() {}
  // @ts-expect-error not a duration
  @memoize({ ttl: "soon" }) d() {}
  // @ts-expect-error a generator
  @memoize *e() {}
  // @ts-expect-error an async generator
  @memoize({ max: 2 }) async *f() {}
  // @ts-expect-error a getter
  @memoize get g() {
    return 1;
  }
  // @ts-expect-error the callback disagrees with the method
  @memoize({ key: (id: number) => id }) h(id: string) {}
  // @ts-expect-error the substitute has another type
  @fallback(() => "none") i(): number {
    return 1;
  }
  // @ts-expect-error a sync method cannot give a promise
  @mapResult(async (n) => n) j(): number {
    return 1;
  }
  // @ts-expect-error it returns a value
  @debounce(1) k(): number {
    return 1;
  }
  // @ts-expect-error an async check is async-only
  @authorize(async () => true) l() {}
  // @ts-expect-error a truthy answer is not true
  @authorize(() => "yes") m() {}
  // @ts-expect-error waiting is async-only
  @rateLimit({ limit: 1, per: 1, wait: true }) n() {}
  // @ts-expect-error a shared limiter is async-only
  @rateLimit({ limiter }) o() {}
  // @ts-expect-error the schema gives a number
  @validate({ args: [z.number()] }) p(text: string) {}
  // @ts-expect-error a guard has no switch
  @authorize(() => true, { enabled: false }) q() {}
  // @ts-expect-error it needs its argument
  @timeout async r() {}
  // @ts-expect-error not a function
  @logged s = 1;
  // @ts-expect-error async-only
  @cached({ name: "a", ttl: 1, store }) t() {}
  // @ts-expect-error async-only
  @concurrency(1) u() {}
}

@logged
@timed({ only: ["a"] })
@counted
@retry
@bound
@singleton
@logged({
  except: ["a"],
  logger: (self: Whole) => self.logger,
  args: (...args) => same<unknown[]>()(args),
})
@before(function (first) {
  return same<unknown>()(first) && same<unknown>()(this);
})
export class Whole {
  logger = console;
  a() {}
}

@logged
@singleton
export class Hidden {
  private constructor() {}
}

// @ts-expect-error not for a class
@memoize
export class NotWhole {}

declare function load(id: string, page?: number): Promise<User>;
declare function pick<T>(items: T[]): T;
same<typeof load>()(retry(load));
same<typeof load>()(timeout("1s")(load));
const generic = retry(memoize({ max: 1 })(pick));
same<typeof pick>()(generic);
same<typeof load>()(wraps(load)((id, page) => load(id.trim(), page)));
same<(id: string, page?: number) => boolean>()(memoize.of(memoize(load)).has);
memoize({ key: (id) => same<unknown>()(id) })(load);
memoize({ key: (id: string) => id.trim() })(load);
after((found: User) => found.id)(load);
around((next, ...args) => next(...args))(load);
fallback(() => user)(load);
// @ts-expect-error the callback disagrees with the function
memoize({ key: (id: number) => id })(load);
// @ts-expect-error the substitute has another type
fallback(() => 1)(load);
// @ts-expect-error async-only
timeout("1s")(encodeURI);

const resilient = stack(retry, timeout("2s"));
const observed = stack(logged, timed({ log: false }), doc("Watched."));
const byId = stack(observed, memoize({ key: (id: string) => id }));
same<typeof load>()(resilient(load));

@observed
export class Stacks {
  @resilient @byId async a(id: string) {}
  // @ts-expect-error one of the stack is async-only
  @resilient b() {}
  // @ts-expect-error a callback of the stack disagrees
  @byId c(id: number) {}
}
// @ts-expect-error one of the stack is not for a class
@resilient
export class NotStacked {}

const plain = defineDecorator(
  "plain",
  (fn, _options, member) =>
    function (...args) {
      same<unknown[]>()(args);
      same<string>()(member.label);
      return fn.apply(this, args);
    },
);
const tagged = defineDecorator<{ tag: string }, { calls: number }>("tagged", (fn) => fn);
const prefixed = defineDecorator("prefixed", (fn, options: { prefix?: string }) => fn);
const roles = annotation<string[]>("roles");

@plain
@roles(["admin"])
export class Custom {
  @plain
  @plain()
  @plain({ enabled: false })
  @prefixed
  @prefixed({ prefix: "" })
  @tagged({ tag: "a" })
  a() {}
  // @ts-expect-error an option is required
  @tagged b() {}
  // @ts-expect-error the wrong type of value
  @roles("admin") c() {}
  @roles([]) d = 1;
}
same<typeof load>()(plain(load));
same<number>()(tagged.of(new Custom(), "a").calls);
same<string[] | undefined>()(roles.get(Custom, "a"));
same<typeof load>()(doc("Loads.")(load));

const shapes = createRegistry<{ area(): number }>();
@shapes.register("square")
export class Square {
  area() {
    return 1;
  }
}
// @ts-expect-error not a shape
@shapes.register("line")
export class Line {}

subscribe((event) => event.type === "retry" && same<number>()(event.attempt));

const NewUser = z.object({ name: z.string() });
@controller("/users")
@authorize((request: HttpRequest) => request.user !== undefined)
export class Routes {
  @get("/:id")
  @render((found) => html`${same<User>()(found)}`)
  @authorize((request) => request.params.id === "1")
  async show(request: HttpRequest): Promise<User | undefined> {
    return user;
  }

  @post("/", { status: 201 })
  @validate({ args: [z.object({ body: NewUser })] })
  create(request: HttpRequest<{ body: { name: string } }>) {}

  @get
  @validate({ args: [z.object({ params: z.object({ id: z.coerce.number() }) })] })
  list(request: HttpRequest) {}

  // @ts-expect-error the schema does not give that body
  @validate({ args: [z.object({ body: NewUser })] }) a(request: HttpRequest<{ body: User }>) {}
  // @ts-expect-error a handler takes a request
  @get("/b") b(id: string) {}
  // @ts-expect-error a plain string is not escaped
  @render((found) => `${found}`) c(): User {
    return user;
  }
  // @ts-expect-error the template takes something else
  @render((found: number) => html`${found}`) d(): User {
    return user;
  }
}

const signedIn = authorize((request: HttpRequest) => request.user !== undefined);
export class Guarded {
  @get("/a") @signedIn a() {}
  @get("/b") @signedIn b(request: HttpRequest<{ params: { id: number } }>) {}
  @get("/c") @authorize((request: HttpRequest) => request.user !== undefined) c() {}
  @authorize((caller) => caller?.admin) d(caller?: { admin: boolean }) {}
  // @ts-expect-error not a handler
  @signedIn e(id: string) {}
}
declare function mode(): Promise<"none" | "all">;
fallback(() => "none" as const)(mode);

// A decorator of the user's own, from wrapkit/authoring, infers as the built-in ones do.
class Replicas {
  region = "eu";
  @hedge("200ms", {
    onHedge(query, page) {
      const typed: [string, string, number] = [this.region, query, page];
      // @ts-expect-error the query is a string
      query.toFixed();
    },
  })
  async find(query: string, page: number) {}

  // @ts-expect-error it goes only on a method that returns a promise
  @hedge("200ms") count(): void {}
}

// Each parameter of a key has its own type.
export class Translations {
  @memoize({ key: (ids, language) => [ids.length, language.toLowerCase()] })
  find(ids: string[], language: string) {}
}

// Parsed settings have the type `any`.
const settings = JSON.parse("{}");
same<Promise<"none" | "all">>()(timeout(settings.limit)(mode)());
same<Promise<"none" | "all">>()(concurrency(settings.slots)(mode)());
same<Promise<"none" | "all">>()(debounce(settings.wait)(mode)());
export class Configured {
  @timeout(200, settings.timeout) @concurrency(2, settings.queue) async find() {}
  @throttle(200, settings.throttle) async save() {}
}
