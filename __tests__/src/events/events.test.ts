import { memoize, retry, subscribe } from "wrapkit";

test("listeners hear events until they leave, and one that throws disturbs nobody", () => {
  const heard = [];
  const square = memoize(function square(n) {
    return n * n;
  });
  const stops = [
    subscribe(() => {
      throw new Error("listener");
    }),
    subscribe((event) => heard.push(event)),
  ];
  expect([square(2), square(2)]).toEqual([4, 4]);
  stops.forEach((stop) => stop());
  square(2);
  expect(heard).toEqual([
    { type: "cache-miss", label: "square" },
    { type: "cache-hit", label: "square" },
  ]);
});

test("with no listener no event is built", () => {
  let attempts = 0;
  class Users {
    @memoize @retry find(_id) {
      if (++attempts % 2) throw new Error("once");
    }
  }
  const users = new Users();
  // Every event has a label, which is made from the class's name.
  const name = jest.fn(() => "Users");
  Object.defineProperty(Users, "name", { get: name });
  [1, 1].forEach((id) => users.find(id));
  expect(name).not.toHaveBeenCalled();
  const stop = subscribe(() => {});
  [2, 2].forEach((id) => users.find(id));
  stop();
  expect(name).toHaveBeenCalledTimes(3);
});
