import { doc, stack } from "wrapkit";

// Field decorators of other libraries, which return a descriptor.
const inject = () => ({ get: () => "service", configurable: true });
const shout = (_target, _name, below) => ({ ...below, get: () => below.get().toUpperCase() });
const mark = () => {};

test.each([
  ["alone", [inject], "service"],
  ["below one that returns nothing", [mark, inject], "service"],
  ["above one that returns nothing", [inject, mark], "service"],
  ["below one of wrapkit's", [doc("The database"), inject], "service"],
  ["in a nested stack", [stack(inject)], "service"],
  ["for the next to build on", [shout, inject], "SERVICE"],
])("stack keeps a field decorator's descriptor, %s", (_, decorators, expected) => {
  class Users {
    @stack(...decorators) declare db: string;
  }
  expect(new Users().db).toBe(expected);
});

test("stack defines nothing for a field whose decorators return nothing", () => {
  class Users {
    @stack(mark) declare db: string;
  }
  expect("db" in new Users()).toBe(false);
});
