import { z } from "zod";
import {
  authorize,
  fallback,
  ForbiddenError,
  memoize,
  retry,
  stack,
  validate,
  ValidationError,
} from "wrapkit";
import { deferred, recordEvents, thrownBy } from "../../support/helpers.js";

const events = recordEvents();

describe("@validate", () => {
  const list = (...args) => args;

  test("passes the parsed values on, and adds no argument that has no value", () => {
    const call = validate({
      args: [z.string().trim(), undefined, z.number().default(1), z.string().optional()],
    })(list);
    expect(call(" a ", "as is")).toStrictEqual(["a", "as is", 1]);
    expect(call("a", 0, 2, "b", "extra")).toEqual(["a", 0, 2, "b", "extra"]);
  });

  test("reports every issue with its argument and path", () => {
    const error = thrownBy(() =>
      validate({ args: [z.object({ tags: z.array(z.string()), id: z.number() }), z.string()] })(
        list,
      )({ tags: ["a", 1] }),
    );
    expect(error).toBeInstanceOf(ValidationError);
    expect(error.issues.map(({ argument, path }) => [argument, path])).toEqual([
      [0, ["tags", 1]],
      [0, ["id"]],
      [1, []],
    ]);
    expect(events).toEqual([{ type: "refusal", label: "list", code: "VALIDATION", error }]);
  });

  test("awaits an async schema on an async method, and refuses one on another", async () => {
    const checked = validate({ args: [z.string().refine(async (name) => name !== "taken")] });
    expect(await checked(async (name) => name)("free")).toBe("free");
    await expect(checked(async (name) => name)("taken")).rejects.toThrow(ValidationError);
    expect(() => checked(list)("free")).toThrow(
      new TypeError("@validate has an async schema, so list must be async"),
    );
  });

  test("parses the result, and a bad one is the server's fault", async () => {
    const method = jest.fn((result) => result);
    const call = retry(
      validate({ returns: z.object({ id: z.number() }) })((result) => method(result)),
    );
    expect(await call(Promise.resolve({ id: 1, hash: "x" }))).toEqual({ id: 1 });
    const error = thrownBy(() => call({}));
    expect(error).not.toBeInstanceOf(ValidationError);
    expect(error).toMatchObject({ code: "INVALID_RETURN", issues: [{ path: ["id"] }] });
    expect(method).toHaveBeenCalledTimes(4);
  });

  test("is not fooled by data that is shaped like a request", () => {
    const update = validate({ args: [z.object({ name: z.string().optional() })] })(list);
    expect(() => update({ name: 1, params: {}, headers: {}, signal: {}, raw: {} })).toThrow(
      ValidationError,
    );
  });

  test("lays a request's parsed parts over a copy, and never its user", () => {
    const request = Object.freeze({
      params: { id: "1" },
      query: { q: 1 },
      body: null,
      headers: {},
      user: { id: 1, role: "admin" },
      signal: new AbortController().signal,
      raw: {},
    });
    const schema = z.object({
      params: z.object({ id: z.coerce.number() }),
      user: z.object({ id: z.number() }),
    });
    expect(validate({ args: [schema] })(list)(request)).toEqual([
      { ...request, params: { id: 1 } },
    ]);
  });
});

describe("@authorize", () => {
  test("admits exactly true, and nobody when the check throws", async () => {
    const method = jest.fn(() => "in");
    const call = authorize((answer) => answer())(() => method());
    for (const answer of [false, 1, "true", {}, undefined]) {
      expect(() => call(() => answer)).toThrow(ForbiddenError);
      await expect(call(async () => answer)).rejects.toThrow(ForbiddenError);
    }
    expect(
      thrownBy(() =>
        call(() => {
          throw "broken";
        }),
      ),
    ).toBe("broken");
    expect(method).not.toHaveBeenCalled();
    expect(call(() => true)).toBe("in");
  });

  test("a fallback does not answer a caller whose check threw", async () => {
    for (const check of [(user) => user.admin, async (user) => user.admin]) {
      await expect(fallback(() => "secret")(authorize(check)(async () => {}))()).rejects.toThrow(
        TypeError,
      );
    }
  });

  test("never starts the method before an async check has answered", async () => {
    const [answer, method] = [deferred(), jest.fn()];
    const call = authorize(async () => answer.promise)(async () => method())();
    await Promise.resolve();
    expect(method).not.toHaveBeenCalled();
    answer.resolve(true);
    await call;
    expect(method).toHaveBeenCalled();
  });

  test("on a class with no routes it needs only or except", () => {
    expect(() =>
      authorize(() => false)(
        class Service {
          run() {}
        },
      ),
    ).toThrow("name the methods by only or except");
    @authorize(() => false, { except: ["onInit"] })
    class Service {
      run() {}
      onInit() {
        return "ready";
      }
    }
    expect(new Service().onInit()).toBe("ready");
    expect(() => new Service().run()).toThrow("Service.run is forbidden");
  });

  test("may not stand below a shared result, at any distance or in any form", () => {
    const guard = authorize(() => true);
    const foreign = (value, _context, descriptor) =>
      descriptor ? { ...descriptor, value: () => {} } : () => {};
    expect(() => {
      class Users {
        @memoize @foreign @retry @guard find() {}
      }
    }).toThrow("put @authorize above @memoize");
    expect(() => stack(memoize, retry, guard)(() => {})).toThrow("put @authorize above @memoize");
  });
});
