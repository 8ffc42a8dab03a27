import { exists } from "node:fs";
import { promisify } from "node:util";
import { authorize, counted, ForbiddenError, partial, rateLimit, retry, wraps } from "wrapkit";

const deny = authorize(() => false);

test.each([
  ["fs.exists", () => deny(exists)],
  ["setTimeout, whose promisified form is a getter", () => deny(setTimeout)],
  ["a function that is promisified already", () => deny(promisify((done) => done()))],
  ["a guard below other decorators", () => counted(retry(deny(exists)))],
  ["a guard above other decorators", () => deny(counted(exists))],
  ["a partial", () => partial(deny(exists), ".")],
  ["a wrapper made with wraps", () => wraps(exists)((...args) => deny(exists)(...args))],
])("util.promisify meets the guard of %s", async (_, make) => {
  await expect(async () => promisify(make())()).rejects.toThrow(ForbiddenError);
});

test("the promisified form keeps its own way of answering, and shares the limit", async () => {
  const limited = rateLimit({ limit: 1, per: "1h" })(exists);
  expect(await promisify(limited)(".")).toBe(true);
  expect(() => limited(".", () => {})).toThrow("over its rate limit");
});

test.each([
  ["a value", (fn) => ({ value: fn })],
  ["a getter", (fn) => ({ get: () => fn })],
])("a module's default that is the function itself, as %s, meets the guard", (_, descriptor) => {
  const remove = () => "removed";
  Object.defineProperty(remove, "default", descriptor(remove));
  expect(() => counted(deny(remove)).default()).toThrow(ForbiddenError);
});
