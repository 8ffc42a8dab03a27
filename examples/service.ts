// A service class that calls an unreliable HTTP server: logs, retries, a cache and timings.
import {
  byValue,
  cachedProperty,
  ensureOk,
  logged,
  memoize,
  partialMethod,
  property,
  retry,
  subscribe,
  timed,
  timings,
} from "wrapkit";
import { startFlakyServer } from "./support/flaky-server.js";

interface Order {
  item: string;
  cups: number;
}

class PriceService {
  @property({ readonly: true, validate: (url) => URL.canParse(url) }) accessor origin!: string;

  constructor(origin: string) {
    this.origin = origin;
  }

  @cachedProperty get endpoint(): URL {
    return new URL("/quote", this.origin);
  }

  @logged({ args: true, result: true })
  @timed({ log: false })
  @memoize({ key: byValue, ttl: "1m" })
  async quote(order: Order): Promise<number> {
    return this.request(order.item, order.cups);
  }

  @partialMethod("quote", { item: "tea", cups: 1 }) theUsual!: () => Promise<number>;

  @retry({ attempts: 4 })
  @timed({ slowerThan: "250ms" })
  private async request(item: string, cups: number): Promise<number> {
    const response = await fetch(
      `${this.endpoint}?${new URLSearchParams({ item, cups: `${cups}` })}`,
    );
    // @retry reads the status and the Retry-After header from the error that ensureOk throws.
    return ((await ensureOk(response).json()) as { total: number }).total;
  }
}

subscribe((event) => {
  if (event.type === "cache-hit") console.log("  cache hit");
  if (event.type === "retry") console.log(`  ${event.error}: retry in ${event.delay} ms`);
});

const server = await startFlakyServer();
const prices = new PriceService(server.url);

await prices.theUsual();
await prices.quote({ item: "coffee", cups: 2 });
await prices.quote({ cups: 2, item: "coffee" });
await prices.quote({ item: "cocoa", cups: 1 });
await prices.quote({ item: "cocoa", cups: 3 });
await prices.theUsual();
await prices.quote({ item: "soup", cups: 1 }).catch(() => console.log("  a 404 is not retried"));
server.close();

console.log("\ncache:", memoize.of(prices, "quote").info(), "\n");
timings();
