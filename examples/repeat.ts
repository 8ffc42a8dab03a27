// Running a method several times, and another only once.
import { once, repeat } from "wrapkit";

class Bell {
  #strokes = 0;

  @once wind(): void {
    console.log("winding up");
  }

  @repeat(3) async ring(): Promise<number> {
    this.wind();
    console.log("dong");
    return ++this.#strokes;
  }
}

console.log("the last result:", await new Bell().ring());
