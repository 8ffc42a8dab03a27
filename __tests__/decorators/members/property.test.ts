import { z } from "zod";
import { decoratorsOf, property, stack, ValidationError } from "wrapkit";
import { thrownBy } from "../../support/helpers.js";

test("values are converted and checked, the first one too, and a refused one leaves the old", () => {
  const onChange = jest.fn();
  class Room {
    @property({ set: Math.round, validate: (n) => n < 30, onChange }) accessor heat = 19.6;
    @property({ schema: z.string().trim().min(1), get: (name) => name.toUpperCase() })
    accessor name = " den ";
  }
  const room = new Room();
  expect([room.heat, room.name]).toEqual([20, "DEN"]);
  room.heat = 20.2;
  room.heat = 22;
  expect(() => (room.heat = 30)).toThrow(ValidationError);
  expect(thrownBy(() => (room.name = " "))).toMatchObject({
    member: "Room.name",
    issues: [{ path: [] }],
  });
  expect([room.heat, room.name]).toEqual([22, "DEN"]);
  expect([onChange.mock.calls, onChange.mock.contexts]).toEqual([[[22, 20]], [room]]);
  expect(decoratorsOf(Room)[0]).toMatchObject({
    kind: "accessor",
    decorators: [{ name: "property" }],
  });
});

test("a bad first value fails the constructor, and an async schema is a TypeError", () => {
  class Bad {
    @stack(property({ validate: (n) => n > 0 })) accessor size = 0;
  }
  class Slow {
    @property({ schema: z.number().refine(async () => true) }) accessor size = 0;
  }
  expect(() => new Bad()).toThrow("Bad.size was given an invalid value");
  expect(() => new Slow()).toThrow(TypeError);
});

test("readonly takes the initializer's value, or else the first that is accepted", () => {
  class Order {
    @property({ readonly: true }) accessor kind = "web";
    @property({ readonly: true, validate: (id) => id > 0 }) accessor id;
  }
  const order = new Order();
  expect(() => (order.kind = "shop")).toThrow(new TypeError("Order.kind is read-only"));
  expect(() => (order.id = -1)).toThrow(ValidationError);
  order.id = new Order().id = 1;
  expect(() => (order.id = 2)).toThrow("read-only");
  expect([order.kind, order.id]).toEqual(["web", 1]);
});
