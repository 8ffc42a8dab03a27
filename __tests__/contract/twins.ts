import "reflect-metadata";
import { configure } from "wrapkit";
import { memoryLogger, useFakeTimers } from "../support/helpers.js";
import { subjects } from "./subjects.js";

export const nothing = (value, context) => (context === undefined ? value : undefined);

/** Stands innermost, as another library's decorator that leaves things on the function would. */
export function mark(value, context, descriptor) {
  const stamp = (fn) => {
    Reflect.defineMetadata("route", "/twins", fn);
    return Object.defineProperty(Object.assign(fn, { extra: 1 }), Symbol.for("hidden"), {
      value: 2,
    });
  };
  stamp(descriptor?.value ?? value);
  return context === undefined ? value : undefined;
}

const RESULT = { id: 1 };
const THROWN = { why: "not an Error" };
const ARGS = [{ query: 1 }, "two", undefined];

/** What the method is declared as, and what its body does. */
export const behaviours = {
  sync: ["sync", () => RESULT],
  throwing: [
    "sync",
    () => {
      throw THROWN;
    },
  ],
  async: ["async", () => RESULT],
  rejecting: [
    "async",
    () => {
      throw THROWN;
    },
  ],
  "rejecting with undefined": [
    "async",
    () => {
      throw undefined;
    },
  ],
  "returning a promise": ["sync", () => Promise.resolve(RESULT)],
  generator: ["generator", () => RESULT],
  "throwing generator": [
    "generator",
    () => {
      throw THROWN;
    },
  ],
  "async generator": ["asyncGenerator", () => RESULT],
  "throwing async generator": [
    "asyncGenerator",
    () => {
      throw THROWN;
    },
  ],
};

export function suits(subject, behaviour) {
  if (behaviour.endsWith("async generator") && subject.is("stream")) return true;
  if (behaviour.endsWith("generator")) return subject.is("generator");
  return (
    !(subject.is("waits") || subject.is("defers")) || !["sync", "throwing"].includes(behaviour)
  );
}

const identify = (value) =>
  value === RESULT ? "the result" : value === THROWN ? "the thrown" : value;

async function outcomeOf(call) {
  let result;
  try {
    result = call();
  } catch (error) {
    return { threw: identify(error) };
  }
  const tag = result?.[Symbol.toStringTag];
  if (!tag) return { returned: identify(result) };
  const drain = async () =>
    [await result.next(), await result.next("sent")].map(({ value, done }) => [
      identify(value),
      done,
    ]);
  const settled = (tag === "Promise" ? result : drain()).then(
    (value) => ({ tag, value: identify(value) }),
    (error) => ({ tag, error: identify(error) }),
  );
  await jest.runAllTimersAsync();
  return settled;
}

/** All that a caller, or another library, can tell about a member and one call to it. */
export async function observe(form, behaviour, outer = nothing, inner = nothing) {
  const [declaredAs, act] = behaviours[behaviour];
  let received;
  function body(...args) {
    received = { self: this, args };
    return act();
  }
  const only = (kind) => (kind === declaredAs ? [outer, inner] : [nothing, nothing]);
  const { self, read, holder } = form(only, body, declaredAs);
  const fn = read(declaredAs);
  const outcome = await outcomeOf(() => fn.apply(self, ARGS));
  const { enumerable, configurable, writable } =
    Object.getOwnPropertyDescriptor(holder ?? {}, declaredAs) ?? {};
  return {
    outcome,
    sameThis: received.self === self,
    sameArguments: received.args.map((arg, index) => arg === ARGS[index]),
    name: fn.name,
    length: fn.length,
    kind: fn[Symbol.toStringTag],
    properties: [fn.extra, Object.getOwnPropertyDescriptor(fn, Symbol.for("hidden"))],
    metadata: Reflect.getOwnMetadata("route", fn),
    keys: Object.keys(self),
    timersLeft: jest.getTimerCount(),
    shape: {
      enumerable,
      configurable,
      writable,
      ownKeys: typeof self === "object" && Reflect.ownKeys(self),
    },
  };
}

const twins = new Map();

/** What an undecorated member shows. Thousands of tests compare with it, so it is observed once. */
async function twinOf(form, behaviour) {
  if (!twins.has(form)) twins.set(form, {});
  return (twins.get(form)[behaviour] ??= await observe(form, behaviour));
}

export async function expectTwins(form, behaviour, outer, inner) {
  const { shape: twinShape, ...twin } = await twinOf(form, behaviour);
  const { shape, ...decorated } = await observe(form, behaviour, outer.make(), inner?.make());
  expect({ behaviour, ...decorated }).toEqual({ behaviour, ...twin });
  expect(twin.sameThis).toBe(true);
  // Changing the property is the purpose of @bound.
  if (!outer.is("binds") && !inner?.is("binds")) expect(shape).toEqual(twinShape);
}

export function setUp() {
  useFakeTimers();
  beforeAll(() => configure({ logger: memoryLogger() }));
}

/** Holds each decorator that `fits` the form against an undecorated twin. */
export function describeForm(title, form, fits = () => true) {
  describe(title, () => {
    for (const subject of subjects.filter(fits)) {
      const suited = Object.keys(behaviours).filter((behaviour) => suits(subject, behaviour));
      test.each(suited)(`${subject.name}: %s`, (behaviour) =>
        expectTwins(form, behaviour, subject),
      );
      if (subject.is("generator")) continue;
      const refused = subject.is("stream") ? ["generator"] : ["generator", "async generator"];
      test.each(refused)(`${subject.name} refuses: %s`, (behaviour) =>
        expect(observe(form, behaviour, subject.make())).rejects.toThrow(
          /cannot decorate the generator/,
        ),
      );
    }
  });
}

/** Does the same for every pair, in both orders. */
export function describePairs(title, form) {
  describe(title, () => {
    for (const outer of subjects) {
      test.each(subjects)(`${outer.name} above $name`, async (inner) => {
        if (outer.is("shares") && inner.is("guard")) {
          await expect(observe(form, "async", outer.make(), inner.make())).rejects.toThrow(
            `put @authorize above @${outer.name.split(" ")[0]}`,
          );
          return;
        }
        if (outer.is("transacts") && (inner.name.startsWith("retry") || inner.is("locks"))) {
          await expect(observe(form, "async", outer.make(), inner.make())).rejects.toThrow(
            `put @${inner.name.split(" ")[0]} above @transactional`,
          );
          return;
        }
        for (const behaviour of Object.keys(behaviours)) {
          if (suits(outer, behaviour) && suits(inner, behaviour))
            await expectTwins(form, behaviour, outer, inner);
        }
      });
    }
  });
}
