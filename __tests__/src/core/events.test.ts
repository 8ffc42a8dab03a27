import { memoize, subscribe } from "wrapkit";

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
