// A cache that expires.
import { setTimeout as sleep } from "node:timers/promises";
import { memoize } from "wrapkit";

class Weather {
  #readings = 0;

  @memoize({ ttl: "500ms" }) forecast(city: string): string {
    return `${city}: reading ${++this.#readings}`;
  }
}

const weather = new Weather();
console.log("first call: ", weather.forecast("Oslo"));
console.log("at once:    ", weather.forecast("Oslo"));
await sleep(550);
console.log("after 550 ms:", weather.forecast("Oslo"));
