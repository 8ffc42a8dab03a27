// A partial of a class is a factory.
import { partial } from "wrapkit";

class Button {
  constructor(
    readonly parent: string,
    readonly label: string,
  ) {}
}

const dialogButton = partial(Button, "dialog");

console.log(dialogButton("OK"));
console.log(dialogButton("Cancel") instanceof Button);
