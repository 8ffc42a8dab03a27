// Your own decorator, used bare, with options and on a plain function.
import { defineDecorator } from "wrapkit";

const shout = defineDecorator(
  "shout",
  (fn, { marks = 1 }: { marks?: number }) =>
    function (...args) {
      return String(fn.apply(this, args)).toUpperCase() + "!".repeat(marks);
    },
);

class Greeter {
  @shout hello(name: string): string {
    return `hello, ${name}`;
  }

  @shout({ marks: 3 }) goodbye(): string {
    return "goodbye";
  }
}

console.log(new Greeter().hello("world"));
console.log(new Greeter().goodbye());
console.log(shout(() => "plain function")());
