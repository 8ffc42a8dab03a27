// Changing arguments and results, and running code beside a call.
import { after, around, before, mapResult } from "wrapkit";

class Till {
  @before((price, count) => console.log(`asked for ${count} at ${price}`))
  @after((total) => console.log(`answered ${total}`))
  @mapResult((total) => Math.round(total * 100) / 100)
  @around((next, price, count) => next(price, Math.min(count, 3)))
  total(price: number, count: number): number {
    console.log(`  the method got ${count}, and returns ${price * count}`);
    return price * count;
  }
}

new Till().total(1.1, 10);
