import { inspect } from "node:util";
import { _, keywords, partial } from "wrapkit";

test.each(["retries", Symbol("retries")])("_ under the keyword %p is a TypeError", (name) => {
  expect(() => keywords({ timeout: 1, [name]: _ })).toThrow(TypeError);
});

describe.each([2, null])("at depth %p", (depth) => {
  const send = (..._args) => {};

  test.each([
    ["an argument", (holder) => partial(send, holder)],
    ["keywords", (holder) => partial(send, keywords({ holder }))],
    ["another partial", (holder) => partial(send, partial(send, holder))],
  ])("a partial that holds itself through %s prints briefly", (_name, make) => {
    const holder = {};
    const cyclic = make(holder);
    Object.assign(holder, { a: cyclic, b: cyclic, c: cyclic });
    expect(inspect(cyclic, { depth })).toMatch(/^partial\(send, [^]{0,150}\)$/);
  });

  test("an object with many partials of itself prints briefly", () => {
    const client = {};
    for (const verb of ["get", "put", "post", "patch", "head", "del"]) {
      client[verb] = partial(send, client);
    }
    expect(inspect(client, { depth }).length).toBeLessThan(3000);
  });

  test("a partial that is held twice is no cycle", () => {
    const inner = partial(send, 1);
    expect(inspect(partial(send, inner, inner), { depth })).toBe(
      "partial(send, partial(send, 1), partial(send, 1))",
    );
  });
});
