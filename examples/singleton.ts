// A singleton, with a method that can be passed around.
import { bound, singleton } from "wrapkit";

@singleton
class Settings {
  constructor(readonly theme: string) {
    console.log("constructed with", theme);
  }

  @bound describe(): string {
    return `the theme is ${this.theme}`;
  }
}

const first = new Settings("dark");
const { describe } = new Settings("light");

console.log("one instance:", first === new Settings("blue"));
console.log(describe());
