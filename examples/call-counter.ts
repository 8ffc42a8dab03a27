// A call counter, and a warning for an old method.
import { counted, deprecated } from "wrapkit";

class Door {
  @counted open(): void {}

  @deprecated("use open") unlatch(): void {
    this.open();
  }
}

new Door().open();
new Door().unlatch();
new Door().unlatch();

const counter = counted.of(Door, "open");
console.log("opened", counter.count, "times");
counter.reset();
console.log("after reset:", counter.count);
