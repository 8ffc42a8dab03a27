import { circuitBreaker } from "wrapkit";
import { advance, deferred, never, track, useFakeTimers } from "../../support/helpers.js";

useFakeTimers();

const refused = { code: "CIRCUIT_OPEN" };
let call, hung;

beforeEach(async () => {
  call = circuitBreaker({ failures: 1, cooldown: 100 })(async (work) => work);
  track(call(Promise.reject(new Error("down"))));
  await advance(100);
  hung = deferred();
  track(call(hung.promise));
});

test("a trial that hangs gives way to one more after each cooldown", async () => {
  for (let round = 0; round < 3; round++) {
    await advance(99);
    await expect(call("ok")).rejects.toMatchObject(refused);
    await advance(1);
    const trial = track(call(never()));
    await expect(call("ok")).rejects.toMatchObject(refused);
    expect(trial).toEqual({});
  }
});

test("a lapsed trial's late failure does not reopen a circuit that has closed", async () => {
  await advance(100);
  expect(await call("ok")).toBe("ok");
  hung.reject(new Error("late"));
  await advance();
  expect(circuitBreaker.of(call).state).toBe("closed");
});

test("a lapsed trial that ends in a caller's fault lets no second trial start", async () => {
  await advance(100);
  call(never());
  hung.reject(Object.assign(new Error("missing"), { status: 404 }));
  await advance();
  await expect(call("ok")).rejects.toMatchObject(refused);
});
