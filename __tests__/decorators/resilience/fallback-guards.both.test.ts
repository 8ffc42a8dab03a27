import { authorize, circuitBreaker, concurrency, fallback, ForbiddenError } from "wrapkit";
import { rateLimit, retry, stack, timeout, validate } from "wrapkit";
import { z } from "zod";
import { advance, never, sleep, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();

const isAdmin = (user) => user === "admin";
const slowly = (user) => sleep(100).then(() => isAdmin(user));
const down = () => Promise.reject(new Error("down"));
const refused = { error: expect.any(ForbiddenError) };

/** Calls as each user in turn, and gives how the calls ended. */
async function outcomesFor(users, call) {
  const outcomes = [];
  for (const user of users) {
    outcomes.push(track(call(user)));
    await advance(1000);
  }
  return outcomes;
}

describe.each([
  ["a sync guard", isAdmin],
  ["a slow guard", slowly],
])("%s", (_, check) => {
  test.each([
    ["nothing", [], down],
    ["a thrown string", [], () => Promise.reject("down")],
    ["an open circuit", [circuitBreaker({ failures: 1 })], down],
    ["a rate limit", [rateLimit({ limit: 1, per: "1h" })], down],
    ["a timeout", [timeout(50)], never],
    ["a full queue", [timeout(500), concurrency(1, { queue: 0 })], never],
    ["a retry of timeouts", [retry({ delay: 0 }), timeout(50)], never],
  ])("decides who gets the substitute, with %s in between", async (_, between, work) => {
    class Reports {
      @stack(fallback(() => "substitute"), ...between, authorize(check))
      async read(user) {
        return work();
      }
    }
    expect(
      await outcomesFor(["admin", "guest", "admin"], (user) => new Reports().read(user)),
    ).toEqual([{ value: "substitute" }, refused, { value: "substitute" }]);
  });
});

test("a caller who aborts before the guard has answered gets no substitute", async () => {
  class Reports {
    @fallback(() => "substitute") @authorize(slowly) async read(user, signal) {}
  }
  const controller = new AbortController();
  const outcome = track(new Reports().read("guest", controller.signal));
  controller.abort();
  await advance(1000);
  expect(outcome).toEqual({ error: expect.anything() });
});

test("a guard that fails admits nobody, and the method does not run for the check", async () => {
  const failure = new Error("the directory is down");
  const method = jest.fn(down);
  class Reports {
    @fallback(() => "substitute")
    @circuitBreaker({ failures: 1 })
    @authorize(async (user) => isAdmin(user) || Promise.reject(failure))
    async read(user) {
      return method();
    }
  }
  expect(
    await outcomesFor(["admin", "guest", "admin"], (user) => new Reports().read(user)),
  ).toEqual([{ value: "substitute" }, { error: failure }, { value: "substitute" }]);
  expect(method).toHaveBeenCalledTimes(1);
});

test("every guard is asked, on the instance and with the parsed arguments", () => {
  class Reports {
    banned = "root";
    @fallback(() => "substitute")
    @circuitBreaker({ failures: 1 })
    @validate({ args: [z.string().toLowerCase()] })
    @authorize((user) => user !== "guest")
    @authorize(function (user) {
      return user !== this.banned;
    })
    read(user) {
      throw new Error("down");
    }
  }
  const reports = new Reports();
  expect([reports.read("ADMIN"), reports.read("ADMIN")]).toEqual(["substitute", "substitute"]);
  for (const user of ["GUEST", "ROOT"]) expect(() => reports.read(user)).toThrow(ForbiddenError);
});

test("a guard is asked through another library's wrapper", async () => {
  const foreign = (fn) => async (user) => fn(user);
  const guarded = foreign(authorize(isAdmin)(down));
  const read = fallback(() => "substitute")(guarded);
  expect(await outcomesFor(["admin", "guest"], read)).toEqual([{ value: "substitute" }, refused]);
});

test("a guard on the class is asked", async () => {
  @authorize(isAdmin, { only: ["read"] })
  class Reports {
    @fallback(() => "substitute") @circuitBreaker({ failures: 1 }) async read(user) {
      return down();
    }
  }
  expect(await outcomesFor(["admin", "guest"], (user) => new Reports().read(user))).toEqual([
    { value: "substitute" },
    refused,
  ]);
});
