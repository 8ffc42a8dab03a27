// Your own decorator with state for each instance, and controls to reach it.
import { defineDecorator } from "wrapkit";

const history = defineDecorator<object, { calls: unknown[][] }>(
  "history",
  (fn, _options, member) => {
    const callsOf = member.state((): unknown[][] => []);
    member.controls((self) => ({ calls: callsOf(self) }));
    return function (...args) {
      callsOf(this).push(args);
      return fn.apply(this, args);
    };
  },
);

class Robot {
  @history move(_direction: string, _steps: number): void {}
}

const [first, second] = [new Robot(), new Robot()];
first.move("north", 2);
first.move("east", 1);
second.move("south", 5);

console.log("first:", history.of(first, "move").calls);
console.log("second:", history.of(second, "move").calls);
