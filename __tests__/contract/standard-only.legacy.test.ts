import { partialMethod, property } from "wrapkit";

test("@property and @partialMethod are a TypeError under legacy decorators", () => {
  const withProperty = () => {
    class Room {
      @property accessor heat = 1;
    }
  };
  const withPartial = () => {
    class Mailer {
      send(_to) {}
      @partialMethod("send", "ops") tellOps;
    }
  };
  for (const define of [withProperty, withPartial]) expect(define).toThrow(TypeError);
  expect(withProperty).toThrow("under standard decorators");
  expect(withPartial).toThrow("field Mailer.tellOps under experimentalDecorators");
});
