import { getEventListeners } from "node:events";
import fc from "fast-check";
import * as kit from "wrapkit";
import { resetAll } from "wrapkit/testing";
import { hedge } from "../../examples/support/hedge.js";
import { advance, sleep, track, useFakeTimers } from "../support/helpers.js";

useFakeTimers();

const anyOf = (table, maxLength) =>
  fc.uniqueArray(fc.constantFrom(...Object.keys(table)), { minLength: 1, maxLength });
const stackOf = (table, names) => kit.stack(...names.map((name) => table[name]()));
const steps = (...names) =>
  fc.array(
    fc.record({ gap: fc.option(fc.nat(12), { freq: 2 }), name: fc.constantFrom(...names) }),
    { maxLength: 8, size: "max" },
  );

/** What a generator does before each item, and whether it catches what is thrown into it. */
const script = fc.record({
  pauses: fc.array(fc.oneof(fc.constant(0), fc.nat(20)), { maxLength: 4 }),
  fails: fc.boolean(),
  catches: fc.boolean(),
  cleanup: fc.nat(3),
});

async function* play({ pauses, fails, catches, cleanup }, log) {
  log.push("start");
  try {
    for (const [index, pause] of pauses.entries()) {
      if (pause) await sleep(pause);
      try {
        log.push(yield index);
      } catch (error) {
        if (!catches) throw error;
      }
    }
    if (fails) throw "failed";
    return "result";
  } finally {
    if (cleanup) await sleep(cleanup);
    log.push("finally");
  }
}

/** Takes the steps without waiting for their answers. A step with no gap follows the last at once. */
async function drive(stream, controller, plan) {
  const answers = [];
  for (const [index, { gap, name }] of plan.entries()) {
    if (gap !== null) await sleep(gap);
    if (name === "abort") controller.abort("left");
    else answers.push(track(stream[name](`sent ${index}`)));
  }
  answers.push(track(stream.return("closed")));
  return answers;
}

test("a stack that has no reason to act cannot be told from the bare generator", async () => {
  const idle = {
    retry: () => kit.retry({ when: () => false }),
    timeout: () => kit.timeout("1h"),
    breaker: () => kit.circuitBreaker(),
    concurrency: () => kit.concurrency(1),
    rate: () => kit.rateLimit({ limit: 9, per: 9, wait: true }),
    fallback: () => kit.fallback(() => {}, { when: () => false }),
    counted: () => kit.counted,
  };
  async function observe(decorate, body, plan) {
    const log = [];
    const open = decorate(async function* () {
      return yield* play(body, log);
    });
    const answers = drive(open(new AbortController().signal), undefined, plan);
    await advance(1000);
    return { log, answers: await answers };
  }
  await fc.assert(
    fc.asyncProperty(
      anyOf(idle, 4),
      script,
      steps("next", "next", "next", "return", "throw"),
      async (names, body, plan) => {
        expect(await observe(stackOf(idle, names), body, plan)).toEqual(
          await observe((fn) => fn, body, plan),
        );
      },
    ),
    { seed: 21, numRuns: 300 },
  );
});

test("after any steps and aborts, no slot, timer, listener or trial is left, and each finally ran once", async () => {
  const active = {
    retry: () => kit.retry({ delay: 4, jitter: "none" }),
    timeout: () => kit.timeout(15, { idle: 9 }),
    breaker: () => kit.circuitBreaker({ failures: 1, cooldown: 5000 }),
    concurrency: () => kit.concurrency(1, { queue: 1 }),
    rate: () => kit.rateLimit({ limit: 1, per: 6, wait: true }),
    fallback: () =>
      kit.fallback(async function* () {
        yield "spare";
      }),
    guard: () => kit.authorize(async () => (await sleep(2), true)),
    hook: () => kit.before(() => sleep(2)),
    hedge: () => hedge(7),
    timed: () => kit.timed({ log: false }),
  };
  const plans = fc.array(steps("next", "next", "next", "next", "return", "throw", "abort"), {
    minLength: 1,
    maxLength: 3,
  });
  await fc.assert(
    fc.asyncProperty(
      anyOf(active, 5),
      fc.array(script, { minLength: 1 }),
      plans,
      fc.boolean(),
      async (names, bodies, consumers, isTrial) => {
        resetAll();
        const logs = [];
        const open = stackOf(
          active,
          names,
        )(async function* (signal) {
          if (!signal) return yield "healthy";
          logs.push([]);
          return yield* play(bodies[logs.length % bodies.length], logs.at(-1));
        });
        const circuit = names.includes("breaker") && kit.circuitBreaker.of(open);
        if (circuit && isTrial) circuit.open(0);
        const controllers = consumers.map(() => new AbortController());
        const driven = Promise.all(
          consumers.map((plan, at) => drive(open(controllers[at].signal), controllers[at], plan)),
        );
        await advance(1000);

        expect((await driven).flat().filter((answer) => Object.keys(answer).length === 0)).toEqual(
          [],
        );
        for (const log of logs) expect(log.filter((line) => line === "finally")).toHaveLength(1);
        expect(controllers.flatMap(({ signal }) => getEventListeners(signal, "abort"))).toEqual([]);
        expect([jest.getTimerCount(), await kit.drain()]).toEqual([0, true]);
        if (names.includes("concurrency"))
          expect({ ...kit.concurrency.of(open) }).toEqual({ active: 0, queued: 0 });
        if (circuit?.state !== "half-open") return;
        // A trial that was left running would have this call refused.
        const next = track(open().next());
        await advance(100);
        expect([next.value?.value, circuit.state]).toEqual(["healthy", "closed"]);
      },
    ),
    { seed: 21, numRuns: 500 },
  );
});
