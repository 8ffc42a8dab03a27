import { RateLimiterMemory } from "rate-limiter-flexible";
import { circuitBreaker, concurrency, debounce, fallback, logged, memoize } from "wrapkit";
import { property, rateLimit, retry, throttle } from "wrapkit";

const limiter = new RateLimiterMemory({ points: 1, duration: 0 });
const keyed = [
  ["memoize", (key) => memoize({ key })],
  ["rateLimit", (key) => rateLimit({ limit: 1, per: "1m", key })],
  ["rateLimit with a limiter", (key) => rateLimit({ limiter, key })],
  ["concurrency", (key) => concurrency(1, { key })],
  ["circuitBreaker", (key) => circuitBreaker({ key })],
  ["debounce", (key) => debounce(1, { key })],
  ["throttle", (key) => throttle(1, { key })],
];

const answers = [
  ["an async function", async () => true],
  ["a function that returns a promise", () => Promise.resolve(true)],
  ["a function that returns a library's promise", () => ({ then() {}, catch() {}, finally() {} })],
  ["a function that rejects", () => Promise.reject(new Error("down"))],
];

describe.each([
  ...answers,
  ["a list that holds a promise", () => ["tenant", Promise.resolve("id")]],
])("a key from %s", (_, key) => {
  test.each(keyed)("is a TypeError under %s, when it is called", async (_, decorator) => {
    const method = jest.fn(async () => {});
    const call = decorator(key)(method);
    await expect(async () => call()).rejects.toThrow(TypeError);
    expect(method).not.toHaveBeenCalled();
  });
});

describe.each(answers)("a predicate that is %s", (_, answer) => {
  const fail = async () => Promise.reject(new Error("down"));

  test.each([
    ["retry's when", () => retry({ when: answer })(fail)],
    ["retry's until", () => retry({ until: answer })(async () => {})],
    ["circuitBreaker's when", () => circuitBreaker({ when: answer })(fail)],
    ["fallback's when", () => fallback(() => {}, { when: answer })(fail)],
    ["enabled", () => logged({ enabled: answer })(fail)],
  ])("is a TypeError as %s", async (_, make) => {
    const call = make();
    await expect(async () => call()).rejects.toThrow(TypeError);
  });

  test("is a TypeError as a property's validate", () => {
    class User {
      @property({ validate: answer }) accessor age;
    }
    expect(() => (new User().age = 1)).toThrow(TypeError);
  });
});
