import { authorize } from "wrapkit";
import { controller, get, perRequest } from "wrapkit/http";
import { frameworks, useHarness } from "./harness.js";

describe.each(frameworks)("on %s", (framework) => {
  const { serve } = useHarness(framework);

  test("routes on fields are guarded by their own guard and by their class's", async () => {
    @controller("/app")
    @authorize(({ user }) => user !== undefined)
    class App {
      name = "app";
      @get("/name") show = () => this.name;
      @authorize(({ user }) => user.name === "admin") @get("/admin") admin = () => {};
    }
    class Sub extends App {
      @get("/added") added = () => {};
    }
    const { call } = await serve([new Sub()]);
    const statuses = (user) =>
      Promise.all(
        ["name", "admin", "added"].map(
          async (path) => (await call(`GET /app/${path}`, { user })).status,
        ),
      );
    expect([await statuses(), await statuses("guest"), await statuses("admin")]).toEqual([
      [401, 401, 401],
      [200, 403, 204],
      [200, 204, 204],
    ]);
  });

  test("an undecorated field that overrides a route keeps its guards", async () => {
    @authorize(({ user }) => user !== undefined)
    class Base {
      @get("/method") method() {}
      @get("/field") @authorize(({ user }) => user.name === "admin") field = () => {};
    }
    class Sub extends Base {
      method = () => "secret";
      field = () => "secret";
    }
    const { call } = await serve([new Sub()]);
    expect([
      (await call("GET /method")).status,
      (await call("GET /field", { user: "guest" })).status,
    ]).toEqual([401, 403]);
    expect(() => new Base().field({})).toThrow("Base.field is forbidden");
  });

  test("under perRequest, the guards of fields hold on every instance, and run once", async () => {
    const check = jest.fn(({ user }) => user !== undefined);
    @authorize(check)
    class Base {
      @get("/") @authorize(({ user }) => user.name !== "guest") show = () => {};
    }
    class Plain extends Base {
      show = () => {};
    }
    class Stricter extends Base {
      @authorize(({ user }) => user?.name === "admin") show = () => {};
    }
    @authorize(({ user }) => user?.name === "admin")
    class Closed extends Base {}
    const types = { Base, Plain, Stricter, Closed };
    const { call } = await serve([perRequest(Base, ({ query }) => new types[query.type]())]);
    for (const [type, member] of Object.entries({
      Base: 204,
      Plain: 204,
      Stricter: 403,
      Closed: 403,
    })) {
      const status = async (user) => (await call(`GET /?type=${type}`, { user })).status;
      expect([type, await status(), await status("guest"), await status("member")]).toEqual([
        type,
        401,
        403,
        member,
      ]);
      check.mockClear();
      expect([await status("admin"), check.mock.calls.length]).toEqual([204, 1]);
    }
  });

  test("routes are mounted in the order in which they are written", async () => {
    class Users {
      @get("/me") me = () => "me";
      @get("/:id") show() {
        return "another";
      }
    }
    const { call } = await serve([new Users()]);
    expect((await call("GET /me")).body).toBe("me");
  });
});
