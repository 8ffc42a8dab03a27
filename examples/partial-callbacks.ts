// Event callbacks. A partial takes its value when it is made; a closure sees later changes.
import { EventEmitter } from "node:events";
import { partial } from "wrapkit";

function onClick(button: string, x: number, y: number): void {
  console.log(`${button} clicked at ${x}, ${y}`);
}

const clicks = new EventEmitter();
let label = "Save";
clicks.on("click", partial(onClick, `partial: ${label}`));
clicks.on("click", (x: number, y: number) => onClick(`closure: ${label}`, x, y));

label = "Delete";
clicks.emit("click", 10, 20);
