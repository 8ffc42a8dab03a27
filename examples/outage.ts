// A service rides out an outage on timeouts, retries, a circuit breaker and a fallback.
import { setTimeout as sleep } from "node:timers/promises";
import { callSignal, circuitBreaker, fallback, retry, subscribe, timeout } from "wrapkit";

let supplier: "up" | "hanging" | "failing" = "up";

class Stock {
  #lastKnown = 0;

  @fallback(function () {
    return `about ${this.#lastKnown}, as last seen`;
  })
  @retry({ attempts: 2, delay: "20ms" })
  @circuitBreaker({ failures: 4, cooldown: "1s" })
  @timeout("200ms")
  async level(signal = callSignal()): Promise<string> {
    if (supplier === "hanging") await sleep(60_000, undefined, { signal });
    if (supplier === "failing") throw new Error("connection refused");
    return `exactly ${(this.#lastKnown += 10)}`;
  }
}

subscribe((event) => {
  if (event.type === "retry") console.log(`  retrying after ${event.error}`);
  if (event.type === "breaker-change") console.log(`  the circuit is ${event.state}`);
  if (event.type === "refusal") console.log("  the supplier is left in peace");
});

const stock = new Stock();
for (supplier of ["up", "hanging", "failing", "failing", "up"] as const) {
  if (supplier === "up" && circuitBreaker.of(stock, "level").state === "open") await sleep(1050);
  console.log(`The supplier is ${supplier}.`);
  console.log(`  in stock: ${await stock.level()}`);
}
