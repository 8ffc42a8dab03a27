// Late work and signals across methods, once calls are followed.
import * as kit from "wrapkit";
import { bindToCall, currentCall, defineDecorator } from "wrapkit/authoring";
import { cached, invalidates, memoryStore } from "wrapkit/cache";
import { outsideTransaction } from "wrapkit/db";
import { exclusive, idempotent, memoryLocks } from "wrapkit/locks";
import { forms } from "../../../support/forms.js";
import { advance, sleep, track } from "../../../support/helpers.js";
import {
  abortsAfter,
  answerOf,
  awaiting,
  fail,
  finish,
  layer,
  thrice,
  useLayers,
} from "../../../support/layers.js";

const { callSignal, stack, timeout } = kit;
const lines = useLayers();
kit.followCalls();

const lock = () => exclusive({ name: "job", store: memoryLocks(), wait: 0 });

/** Tries a locked function at 99 ms and at 100 ms, with `true` as its argument. */
async function answersAround100(job) {
  await advance(99);
  const early = await answerOf(job(true));
  await advance(1);
  return [early, await answerOf(job(true))];
}

/** Each gives a method whose call ends early, while its work runs on until 100 ms have passed. */
const endsEarly = [
  ["a timeout", () => layer(timeout(10))(() => sleep(100))],
  ["an abort", () => () => layer(timeout("1s"))(() => sleep(100))(abortsAfter(10))],
  ["an abort of a shared run", () => () => layer(kit.memoize)(() => sleep(100))(abortsAfter(10))],
  ["a timeout two methods down", () => layer(kit.retry({ attempts: 1 }))(endsEarly[0][1]())],
  ["a timeout below a user's decorator", () => layer(awaiting, timeout(10))(() => sleep(99))],
  [
    "a stream's timeout",
    () => async () => {
      const items = timeout(10)(async function* () {
        yield 1;
        yield sleep(100);
      });
      for await (const _ of items());
    },
  ],
];

describe.each(forms)("on %s", (_title, form) => {
  test.each(endsEarly)("a lock waits for a called method after %s", async (_, make) => {
    const called = make();
    const { call } = form(lock(), async (isProbe) => isProbe || (await null, called()));
    track(call());
    expect(await answersAround100(call)).toEqual(["LOCKED", "ok"]);
  });

  test("a user's decorator that awaits hides neither late work nor the signal", async () => {
    let signal;
    const { call } = form(stack(lock(), timeout(50), awaiting, awaiting), (isProbe) => {
      signal ??= callSignal();
      return isProbe || sleep(98);
    });
    track(call());
    await advance(99);
    expect([signal.reason.code, await answerOf(call(true))]).toEqual(["TIMEOUT", "LOCKED"]);
    await advance(1);
    expect(await finish(call(true))).toBe("ok");
  });
});

test("a key stays taken while a called method runs on, and gets no result from it", async () => {
  const quote = layer(timeout(10))(() => sleep(100).then(() => "a quote"));
  const pay = layer(idempotent({ name: "pay", store: memoryLocks(), key: () => "k" }))(
    jest.fn().mockImplementationOnce(quote).mockReturnValue("paid"),
  );
  track(pay());
  await advance(99);
  expect(await answerOf(pay())).toBe("LOCKED");
  await advance(1);
  expect(await pay()).toBe("paid");
});

test("@invalidates removes its tags again when a called method's write lands", async () => {
  const store = memoryStore();
  const rows = { fixed: "old", made: "old" };
  const read = layer(cached({ name: "row", ttl: "1h", tags: (id) => [id], store }))(
    (id) => rows[id],
  );
  const write = layer(timeout(10))(async () => {
    await sleep(100);
    Object.assign(rows, { fixed: "new", made: "new" });
    return "another tag";
  });
  const rename = layer(invalidates({ tags: ["fixed"], resultTags: (id) => [id], store }))(() =>
    write().catch(() => "made"),
  );
  track(rename());
  await advance(50);
  expect([await read("fixed"), await read("made")]).toEqual(["old", "old"]);
  await advance(50);
  expect([await read("fixed"), await read("made")]).toEqual(["new", "new"]);
});

test.each([
  ["an async method", (body) => async () => body()],
  ["a plain one", (body) => body],
])("workEnded() on %s waits for a called method, whose result it does not hear", async (_, as) => {
  const heard = [];
  let ended;
  const watch = defineDecorator(
    "watch",
    (fn, _, member) =>
      function (...args) {
        const call = currentCall(member, this, args);
        call.onLateEnd((late) => heard.push(late));
        return call.run(fn).finally(() => (ended = track(call.workEnded())));
      },
  );
  const quote = layer(timeout(10))(() => sleep(100).then(() => 7));
  track(watch(as(() => sleep(0).then(quote)))());
  await advance(99);
  expect([ended, heard]).toEqual([{}, []]);
  await advance(1);
  expect([ended, heard]).toEqual([{ value: undefined }, [{}]]);
});

describe("a lock does not wait", () => {
  const slow = () => layer(timeout(10))(() => sleep(100));
  test.each([
    ["for work in outsideTransaction", () => answerOf(outsideTransaction(slow()))],
    ["for a held call", () => answerOf(layer(kit.debounce(5))(slow())())],
    [
      "for a held call that is given up",
      () => answerOf(layer(timeout(10), kit.debounce(90))(fail)()),
    ],
    ["for unawaited work that times out after the call", () => void answerOf(slow()())],
  ])("%s", async (_, work) => {
    const job = layer(lock())((isProbe) => isProbe || work());
    track(job());
    await advance(50);
    expect(await answerOf(job(true))).toBe("ok");
  });
});

describe("callSignal()", () => {
  test("is undefined after an await, so that a refund after a timeout is sent", async () => {
    const signals = [];
    const refund = layer(kit.retry, kit.concurrency(1))(() => signals.push(callSignal()));
    const pay = layer(timeout(10))(async () => {
      await sleep(20);
      signals.push(callSignal());
      await refund();
    });
    expect([await finish(pay()), signals]).toEqual(["TIMEOUT", [undefined, undefined]]);
  });

  test.each([
    ["alone", [awaiting]],
    ["below an observer", [kit.counted, awaiting]],
    ["below @retry", [thrice(), awaiting]],
    ["above @retry", [awaiting, thrice()]],
  ])("of a calling method passes a user's decorator %s", async (_, decorators) => {
    const got = new Set();
    const inner = layer(...decorators)(() => (got.add(callSignal()), fail()));
    await finish(layer(timeout("1s"))(() => (got.add(callSignal()), inner()))());
    expect([...got]).toEqual([expect.any(AbortSignal)]);
  });

  test("reaches a stream through a user's decorator that awaits", async () => {
    const later = defineDecorator(
      "later",
      (fn) =>
        async function* (...args) {
          await sleep(1);
          yield* fn.apply(this, args);
        },
    );
    class Feed {
      @timeout("1s") @later async *items(signal = callSignal()) {
        yield signal;
      }
    }
    const first = track(new Feed().items().next());
    await advance(1);
    expect(first.value.value).toBeInstanceOf(AbortSignal);
  });

  test("reaches each call that a hook makes, whatever its arguments", async () => {
    const both = kit.around((next) => Promise.all([next(1), next(2)]));
    const signals = track(layer(timeout("1s"), both, awaiting)(() => callSignal())());
    await advance(1);
    expect(signals.value).toEqual([expect.any(AbortSignal), expect.any(AbortSignal)]);
  });

  test.each([
    ["without bindToCall", (fn, self) => fn.bind(self), undefined],
    ["with bindToCall", bindToCall, false],
  ])("of one call does not reach the next in a user's queue, %s", async (_, bind, aborted) => {
    const jobs = [];
    const next = () => (jobs.shift(), jobs[0]?.());
    const queued = defineDecorator(
      "queued",
      (fn) =>
        function (...args) {
          const go = bind(fn, this);
          return new Promise((resolve) => {
            if (jobs.push(() => resolve(go(...args).finally(next))) === 1) jobs[0]();
          });
        },
    );
    const got = {};
    const job = layer(timeout(30), queued)((id) => ((got[id] = callSignal()?.aborted), sleep(40)));
    track(job("first"));
    await advance(20);
    await finish(job("second"));
    expect(got).toEqual({ first: false, second: aborted });
    expect(lines).toEqual(
      bind === bindToCall ? [] : [expect.stringMatching(/@queued.*bindToCall/)],
    );
  });

  test("is not a calling method's in work that a user's decorator has put off", async () => {
    const putOff = defineDecorator("putOff", (fn) => async () => void sleep(50).then(fn));
    const save = jest.fn(callSignal);
    await finish(layer(timeout(10))(() => layer(putOff)(save)().then(() => sleep(100)))());
    expect(save.mock.results).toEqual([{ type: "return", value: undefined }]);
  });
});

test("a method that calls itself makes a new call, which the first one's timeout does not end", async () => {
  let inner;
  const walk = layer(
    timeout(100),
    thrice(),
  )(async (isTop) => {
    await sleep(60);
    if (isTop) inner = await answerOf(walk(false));
  });
  expect([await finish(walk(true)), inner]).toEqual(["TIMEOUT", "ok"]);
});

test("a decorator's own promise, which it may have handled, reaches a calling method as it is", () => {
  const promise = sleep(10);
  const own = layer(defineDecorator("own", () => () => promise))(() => {});
  let got;
  void layer(timeout("1s"))(() => void (got = own()))();
  expect(got).toBe(promise);
});
