// A stack reads from outermost to innermost: bold outside italic, then the reverse.
import { defineDecorator, explain } from "wrapkit";

const element = (name: string, tag: string) =>
  defineDecorator(
    name,
    (fn) =>
      function (...args) {
        return `<${tag}>${fn.apply(this, args)}</${tag}>`;
      },
  );
const bold = element("bold", "b");
const italic = element("italic", "i");

class Page {
  @bold @italic title(): string {
    return "Hello";
  }

  @italic @bold subtitle(): string {
    return "Hello";
  }
}

console.log(new Page().title());
console.log(new Page().subtitle());
console.log(`\n${explain(Page)}`);
