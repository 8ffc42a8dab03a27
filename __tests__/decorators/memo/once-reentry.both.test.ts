import { cachedProperty, once } from "wrapkit";

test("a sync @once that is entered again throws there, and runs only once", () => {
  class App {
    runs = 0;
    @once start() {
      this.runs++;
      expect(() => this.start()).toThrow(/App.start runs only once/);
      return "started";
    }
  }
  const app = new App();
  expect([app.start(), app.start(), app.runs]).toEqual(["started", "started", 1]);
});

test("a run that its re-entry failed is not kept", () => {
  const start = once((recurses) => (recurses ? start(false) : "started"));
  expect(() => start(true)).toThrow(TypeError);
  expect(start(false)).toBe("started");
});

test("an async @once that is entered before its first await shares its run", async () => {
  let inner;
  const method = jest.fn(() => "started");
  const start = once(async () => {
    inner = start();
    return method();
  });
  expect([await start(), await inner, method.mock.calls.length]).toEqual(["started", "started", 1]);
});

test("the inner caller of an async @once gets the run's failure", async () => {
  let inner;
  const start = once(async () => {
    inner = start().catch(String);
    throw new Error("down");
  });
  await expect(start()).rejects.toThrow("down");
  expect(await inner).toBe("Error: down");
});

test("another instance's call is no re-entry, and a getter that reads itself is", () => {
  class Node {
    constructor(public parent?) {}
    @cachedProperty get depth() {
      return this.parent ? this.parent.depth + 1 : 0;
    }
  }
  expect(new Node(new Node(new Node())).depth).toBe(2);
  const loop = new Node();
  loop.parent = loop;
  expect(() => loop.depth).toThrow(/entered again/);
});
