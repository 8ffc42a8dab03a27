import { configure } from "wrapkit";
import { cached, invalidate, memoryStore } from "wrapkit/cache";
import { resetAll } from "wrapkit/testing";
import {
  advance,
  memoryLogger,
  never,
  sleep,
  track,
  useFakeTimers,
} from "../../support/helpers.js";

useFakeTimers();
let shared;
beforeEach(() => {
  configure({ logger: memoryLogger() });
  shared = memoryStore();
});
afterEach(resetAll);

/** Each call to this stands for another process: the two share nothing but the store's contents. */
const service = (load, options, methods) =>
  cached({
    name: "rows",
    ttl: "1m",
    lockTtl: 1000,
    tags: ["rows"],
    store: { ...shared, ...methods },
    ...options,
  })(async () => load());

const fleetOf = (size, ...args) => Array.from({ length: size }, () => service(...args));
const failSlowly = () => sleep(200).then(() => Promise.reject("down"));

test.each([
  ["store nothing", () => sleep(200).then(() => null), { value: null }],
  ["fail", failSlowly, { error: "down" }],
])("when loads %s, a fleet does not take turns", async (_, load, outcome) => {
  const calls = fleetOf(20, load, { keep: false }).map((find) => track(find()));
  await advance(3 * 220);
  expect(calls).toEqual(Array(20).fill(outcome));
});

test("a busy process starves no other, whose callers still share one run", async () => {
  const busy = service(() => sleep(190), { keep: false });
  const again = () => void busy().then(again, () => {});
  again();
  await advance(5);
  const load = jest.fn(() => "mine");
  const quiet = service(load, { keep: false });
  const calls = [1, 2, 3].map(() => track(quiet()));
  await advance(420);
  expect([calls, load.mock.calls.length]).toEqual([Array(3).fill({ value: "mine" }), 1]);
});

test("a call waits for twice its lockTtl and no longer, whoever holds the lock", async () => {
  track(service(never, { lockTtl: "1h" })());
  await advance();
  const call = track(service(() => "mine", { lockTtl: 105 })());
  await advance(209);
  expect(call).toEqual({});
  await advance(1);
  expect(call).toEqual({ value: "mine" });
});

test("loads that hang in this process hold no call longer than that either", async () => {
  const load = jest.fn(() => sleep(10).then(() => "third"));
  load.mockImplementationOnce(never).mockImplementationOnce(never);
  const find = service(load);
  const calls = Array.from({ length: 10 }, () => track(find()));
  await advance(2010);
  // The first two callers each stay with the load that they lead.
  expect(calls).toEqual([{}, {}, ...Array(8).fill({ value: "third" })]);
});

describe("calls that stop waiting", () => {
  let load;
  beforeEach(async () => {
    track(service(never, { lockTtl: "1h" })());
    await advance();
    let runs = 0;
    load = jest.fn(() => Promise.resolve(++runs).then((run) => sleep(5000).then(() => run)));
  });

  test("share one load, however slow it is", async () => {
    const find = service(load);
    const calls = [];
    for (let caller = 0; caller < 50; caller++) {
      calls.push(track(find()));
      await advance(7);
    }
    await advance(7000 - 350);
    expect([calls, load.mock.calls.length]).toEqual([Array(50).fill({ value: 1 }), 1]);
  });

  test("leave the lock to its holder when their result is not kept", async () => {
    const find = service(() => null, { keep: false });
    track(find());
    await advance(2000);
    const call = track(find());
    await advance(1999);
    expect(call).toEqual({});
  });

  test("join no load that began before they did", async () => {
    const find = service(load);
    const early = track(find());
    await advance(2001);
    const late = track(find());
    await advance(7000);
    expect([early, late]).toEqual([{ value: 1 }, { value: 2 }]);
  });

  test("share a load only with calls that have their tags", async () => {
    const find = service(load, { key: () => "one", tags: (tag) => [tag] });
    track(service(never, { key: () => "one", lockTtl: "1h" })());
    await advance();
    const calls = [..."abab"].map((tag) => track(find(tag)));
    await advance(7000);
    expect(calls.map(({ value }) => value)).toEqual([1, 2, 1, 2]);
  });

  test("join no load that was abandoned", async () => {
    const find = service(load);
    const controller = new AbortController();
    track(find(controller.signal));
    await advance(100);
    const call = track(find());
    await advance(1950);
    controller.abort();
    await advance(5050);
    expect(call).toEqual({ value: 2 });
  });
});

test.each([
  [false, { value: "old" }],
  [true, { error: "down" }],
])(
  "staleIfError answers a call that stopped waiting, unless the entry is invalidated (%s)",
  async (isInvalidated, outcome) => {
    const options = { ttl: 10, staleIfError: "1h" };
    await service(() => "old", options)();
    await advance(10);
    track(service(never, { ...options, lockTtl: "1h" })());
    await advance();
    const call = track(service(failSlowly, options)());
    await advance(2100);
    if (isInvalidated) await invalidate(shared, ["rows"]);
    await advance(100);
    expect(call).toEqual(outcome);
  },
);

test("a lock whose reply was lost is freed for other processes, even if the first releases fail", async () => {
  let isBroken = true;
  const broken = () => Promise.reject(new Error("Socket closed"));
  await service(
    () => "first",
    { lockTtl: "1h" },
    {
      read: (...args) => shared.read(...args).then(broken),
      release: (...args) => (isBroken ? broken() : shared.release(...args)),
    },
  )();
  await advance(5000);
  isBroken = false;
  await advance(2000);
  const call = track(service(() => "second")());
  await advance();
  expect([call, jest.getTimerCount()]).toEqual([{ value: "second" }, 0]);
});

test("a release is given up once its lock has run out", async () => {
  await service(() => 1, { keep: false }, { release: () => Promise.reject(new Error("gone")) })();
  await advance(3000);
  expect(jest.getTimerCount()).toBe(0);
});

test("a read that locks after its timeout frees the lock", async () => {
  const read = (...args) => sleep(300).then(() => shared.read(...args));
  track(service(() => "first", { lockTtl: "1h" }, { read })());
  await advance(300);
  const call = track(service(() => "second")());
  await advance();
  expect(call).toEqual({ value: "second" });
});

test.each([
  ["does nothing", async () => {}],
  ["fails", () => Promise.reject(new Error("gone"))],
  ["hangs", never],
])("an unreadable entry hangs nobody on a store whose delete %s", async (_, remove) => {
  const read = async () => ({ entry: "junk" });
  const call = track(service(() => "mine", {}, { read, delete: remove })());
  await advance(250);
  expect(call).toEqual({ value: "mine" });
});
