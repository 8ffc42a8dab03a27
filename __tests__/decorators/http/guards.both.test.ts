import express from "express";
import { z } from "zod";
import { authorize, fallback, logged, memoize, rateLimit, timed, validate } from "wrapkit";
import { controller, get, mountExpress, post, routesOf } from "wrapkit/http";
import { frameworks, useHarness } from "./harness.js";

const admins = () => authorize(({ user }) => user?.name === "admin");
const signedIn = () => authorize(({ user }) => user !== undefined);

const permutations = (items) =>
  items.length === 0
    ? [[]]
    : items.flatMap((item) =>
        permutations(items.filter((other) => other !== item)).map((rest) => [item, ...rest]),
      );

describe.each(frameworks)("on %s", (framework) => {
  const { serve } = useHarness(framework);

  test("in every order of decorators, a refused caller never reaches the method", async () => {
    const reached = [];
    const parts = {
      route: (index) => post(`/${index}`),
      guard: admins,
      schema: () => validate({ args: [z.object({ body: z.object({ n: z.number() }) })] }),
      limit: () => rateLimit({ limit: 1, per: "1h", key: ({ query }) => query.key }),
      observer: (index) => (index % 2 ? logged : timed),
    };
    const orders = permutations(Object.keys(parts));
    const { call } = await serve(
      orders.map((order, index) => {
        const [a, b, c, d, e] = order.map((part) => parts[part](index));
        class Ordered {
          @a @b @c @d @e handle({ query }) {
            reached.push(`${index}/${query.key}`);
          }
        }
        return new Ordered();
      }),
    );
    for (const [index, order] of orders.entries()) {
      const status = async (key, user, n) =>
        (await call(`POST /${index}?key=${key}`, { user, json: { n } })).status;
      const statuses = await Promise.all([
        status("a", undefined, 1),
        status("b", "guest", 1),
        status("c", "admin", "1"),
        status("ok", "admin", 1),
      ]);
      expect([order, ...statuses, await status("ok", "admin", 1)]).toEqual([
        order,
        401,
        403,
        400,
        204,
        429,
      ]);
    }
    expect(reached).toEqual(orders.map((_order, index) => `${index}/ok`));
  });

  test("a guard on a class covers its own, inherited and added routes once, and no helper", async () => {
    const check = jest.fn(async ({ user }) => user !== undefined);
    class Base {
      @get("/inherited") inherited() {}
    }
    @authorize(check, { except: ["login"] })
    @controller("/app")
    class App extends Base {
      @get("/own") own() {
        return this.helper();
      }
      @get("/login") login() {}
      @get("/cached") cached() {}
      helper() {}
    }
    class Sub extends App {
      @get("/added") added() {}
      @memoize({ key: () => 1 }) cached() {}
    }
    const { call } = await serve([new Sub()]);
    for (const path of ["inherited", "own", "added", "cached"]) {
      check.mockClear();
      expect([
        path,
        (await call(`GET /app/${path}`, { user: "u" })).status,
        (await call(`GET /app/${path}`)).status,
      ]).toEqual([path, 204, 401]);
      expect(check).toHaveBeenCalledTimes(2);
    }
    expect((await call("GET /app/login")).status).toBe(204);
    await expect(new App().own({})).rejects.toThrow("forbidden");
  });

  test("an override keeps the route's guard unless it declares the route again, and no fallback hides it", async () => {
    class Base {
      @get("/kept") @admins() kept() {}
      @get("/opened") @admins() opened() {}
      @get("/fallback") @fallback(() => "substitute") @admins() risky() {}
    }
    class Sub extends Base {
      kept() {
        return "override";
      }
      @get("/opened") opened() {}
    }
    const { call } = await serve([new Sub()]);
    expect(
      await Promise.all(
        ["kept", "opened", "fallback"].map(async (path) => (await call(`GET /${path}`)).status),
      ),
    ).toEqual([401, 204, 401]);
    expect((await call("GET /kept", { user: "admin" })).body).toBe("override");
  });

  test("a duplicate route is an error at mount", async () => {
    class A {
      @get("/users/:id") show() {}
    }
    @controller("/users")
    class B {
      @get("/:name/") find() {}
    }
    await expect(serve([new A(), new B()])).rejects.toThrow(
      "duplicate route GET /users/:name/, on A.show and B.find",
    );
  });
});

test("routesOf lists each route with the stack that a request meets", () => {
  @controller("/users")
  @signedIn()
  class Users {
    @logged @get("/:id") @admins() show() {}
  }
  class More extends Users {
    @post create() {}
  }
  expect(
    routesOf(More).map(({ method, path, member, stack }) => [
      method,
      path,
      member,
      stack.map(({ name }) => name),
    ]),
  ).toEqual([
    ["GET", "/users/:id", "show", ["authorize", "logged", "authorize"]],
    ["POST", "/users", "create", ["authorize"]],
  ]);
});

test("what cannot be a route or a controller is refused", () => {
  class Users {
    @get("/") list() {}
  }
  const app = express();
  mountExpress(app, new Users());
  expect(() => mountExpress(app, new Users())).toThrow("duplicate route");
  expect(() => mountExpress(app, Users)).toThrow("expected an instance of a controller");
  expect(() => mountExpress(app, new Date())).toThrow("Date has no routes");
  expect(() => get("users")).toThrow('must be a path that starts with "/"');
  expect(() => {
    class Static {
      @get("/") static list() {}
    }
  }).toThrow("it goes on an instance method");
});
