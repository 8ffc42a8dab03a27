import { inspect } from "node:util";
import { type } from "arktype";
import * as v from "valibot";
import { logged, property, validate } from "wrapkit";
import { z } from "zod";
import { memoryLogger } from "../../support/helpers.js";

const SECRET = "correct-horse";

/** All that `@logged` shows of a call that throws, to a logger and to a sink. */
function logOf(method, ...args) {
  const logger = memoryLogger();
  const records = [];
  const call = logged({ logger })(logged({ sink: (record) => records.push(record) })(method));
  expect(() => call(...args)).toThrow();
  return logger.lines.join("\n") + inspect(records, { depth: null });
}

// Each library's schema quotes the text that it refuses.
describe.each([
  {
    name: "zod",
    object: z.object,
    list: z.array,
    union: z.union,
    digits: z.string().regex(/\d/, { error: ({ input }) => `"${input}" has no digit` }),
    parse: z.parse,
  },
  {
    name: "valibot",
    object: v.object,
    list: v.array,
    union: v.union,
    digits: v.pipe(v.string(), v.regex(/\d/)),
    parse: v.parse,
  },
  {
    name: "arktype",
    object: type,
    list: (item) => item.array(),
    union: ([one, other]) => one.or(other),
    digits: type("string").narrow(
      (text, context) => /\d/.test(text) || context.reject({ message: `"${text}" has no digit` }),
    ),
    parse: (schema, value) => schema.assert(value),
  },
])("$name", ({ object, list, union, digits, parse }) => {
  const form = object({ password: digits });
  const uses = [
    ["@validate's args", (schema) => validate({ args: [schema] })(() => {})],
    ["@validate's returns", (schema) => validate({ returns: schema })((value) => value)],
    ["the library's own error", (schema) => (value) => parse(schema, value)],
  ];

  describe.each(uses)("in %s", (_, checking) => {
    test.each([
      ["a key", form, { password: SECRET }],
      ["a list of forms", object({ users: list(form) }), { users: [{ password: SECRET }] }],
      ["a secret list", object({ tokens: list(digits) }), { tokens: ["1", SECRET] }],
      ["a union", union([form, object({ code: digits })]), { password: SECRET }],
      ["a value of two lines", form, { password: `one\n${SECRET}` }],
      ["a value longer than a log line", form, { password: `one\n${SECRET.repeat(200)}` }],
    ])("a message about %s is hidden", (_, schema, value) => {
      expect(logOf(checking(schema), value)).not.toContain(SECRET);
    });

    test("a message about another path is shown", () => {
      expect(logOf(checking(object({ name: digits })), { name: SECRET })).toContain(SECRET);
    });

    test("a message is hidden in an error that repeats its cause's", () => {
      const signUp = (value) => {
        try {
          checking(form)(value);
        } catch (cause) {
          throw new Error(`Could not sign up: ${cause.message}`, { cause });
        }
      };
      expect(logOf(signUp, { password: SECRET })).not.toContain(SECRET);
    });
  });

  test("a message about a secret @property is hidden", () => {
    class User {
      @property({ schema: digits }) accessor password = "1";
    }
    expect(logOf(() => (new User().password = SECRET))).not.toContain(SECRET);
  });
});
