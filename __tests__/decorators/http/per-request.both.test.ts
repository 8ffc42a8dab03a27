import { asClass, asValue, createContainer } from "awilix";
import { authorize, bound, rateLimit } from "wrapkit";
import { controller, get, HttpError, perRequest } from "wrapkit/http";
import { portable, setups, useHarness } from "./harness.js";

const named = (...names) => authorize(({ user }) => names.includes(user?.name));

describe.each(setups)("on %s", (setup) => {
  const { serve, logs } = useHarness(setup);
  async function statuses(call, line, ...users) {
    const answers = await Promise.all(users.map((user) => call(line, { user })));
    return answers.map(({ status }) => status);
  }

  test("each request gets a controller from its own scope of a container", async () => {
    const container = createContainer();
    const middleware = portable((request, _response, next) => {
      request.scope = container.createScope().register({ user: asValue(request.user) });
      next();
    });
    @controller("/me", { middleware })
    class Profile {
      #user;
      constructor({ user, visits }) {
        this.#user = user;
        this.visits = visits;
      }
      @get
      @authorize(function () {
        return this.#user !== undefined;
      })
      async show() {
        this.visits.push(this);
        await new Promise(setImmediate);
        return this.#user.name;
      }
    }
    const visits = [];
    container.register({ profile: asClass(Profile).scoped(), visits: asValue(visits) });
    const { call } = await serve([
      perRequest(Profile, async ({ raw }) => raw.scope.resolve("profile")),
    ]);
    const answers = await Promise.all(["a", "b", "a"].map((user) => call("GET /me", { user })));
    expect([answers.map(({ body }) => body), new Set(visits).size]).toEqual([["a", "b", "a"], 3]);
    expect((await call("GET /me")).status).toBe(401);
  });

  @named("member", "admin")
  class Base {
    @get("/") @named("admin", "outsider") show() {}
  }
  class Override extends Base {
    show() {}
  }
  class Field extends Base {
    show = () => {};
  }
  class Redeclared extends Base {
    @get("/elsewhere") show() {}
  }
  @bound
  class Bound extends Base {
    show() {}
  }
  test.each([
    ["the class", () => new Base()],
    ["an override", () => new Override()],
    ["a field in the method's place", () => new Field()],
    ["a subclass that declares the route again", () => new Redeclared()],
    ["a bound method", () => new Bound()],
    ["a replaced method", () => Object.assign(new Base(), { show() {} })],
    ["a plain object", () => ({ show() {} })],
    ["an object with no prototype", () => Object.assign(Object.create(null), { show() {} })],
    ["a container's proxy", () => new Proxy(new Override(), {})],
  ])("the class's and the route's guards hold for %s", async (_name, create) => {
    const { call } = await serve([perRequest(Base, create)]);
    expect(await statuses(call, "GET /", "admin", undefined, "member", "outsider")).toEqual([
      204, 401, 403, 403,
    ]);
  });

  test("a subclass's guards hold for its instances alone, and each guard runs once", async () => {
    const check = jest.fn(() => true);
    class Open {
      @get("/") @authorize(check) show() {}
    }
    @named("admin")
    class ByClass extends Open {}
    class Heir extends ByClass {
      show = () => {};
    }
    class ByMethod extends Open {
      @named("admin") show() {}
    }
    const types = { Open, ByClass, Heir, ByMethod };
    const { call } = await serve([perRequest(Open, ({ query }) => new types[query.type]())]);
    for (const type of ["Open", "ByClass", "Heir", "ByMethod", "Open"]) {
      expect([type, ...(await statuses(call, `GET /?type=${type}`, "guest"))]).toEqual([
        type,
        type === "Open" ? 204 : 403,
      ]);
      check.mockClear();
      expect([
        await statuses(call, `GET /?type=${type}`, "admin"),
        check.mock.calls.length,
      ]).toEqual([[204], 1]);
    }
  });

  test("a rate limit counts across the instances", async () => {
    class Limited {
      @get("/") @rateLimit({ limit: 1, per: "1h" }) show() {}
    }
    const { call } = await serve([perRequest(Limited, () => new Limited())]);
    expect([(await call("GET /")).status, (await call("GET /")).status]).toEqual([204, 429]);
  });

  test.each([
    ["fails", () => createContainer().resolve("missing"), 500, ["Could not resolve"]],
    ["gives nothing", () => undefined, 500, ["Base.show is not a function"]],
    ["gives the class", () => Base, 500, ["Base.show is not a function"]],
    ["refuses", () => Promise.reject(new HttpError(404)), 404, []],
  ])("a factory that %s fails that request", async (_name, create, status, messages) => {
    const { call } = await serve([perRequest(Base, create)]);
    expect((await call("GET /")).body).toEqual({
      type: "about:blank",
      title: expect.any(String),
      status,
    });
    expect(logs).toEqual(messages.map((message) => expect.stringContaining(message)));
  });
});

test("perRequest needs a class and a function", () => {
  expect(() => perRequest({}, () => ({}))).toThrow("perRequest");
  expect(() => perRequest(class {})).toThrow("perRequest");
});
