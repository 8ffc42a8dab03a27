// A CPU-heavy map over a worker pool. A function cannot cross threads, but a partial's args can.
import { Piscina } from "piscina";
import { partial } from "wrapkit";
import { countPrimes } from "./support/primes-worker.js";

const countBlock = partial(countPrimes, 500_000);
const starts = [0, 500_000, 1_000_000, 1_500_000];

const pool = new Piscina<unknown, number>({
  filename: new URL("support/worker-entry.js", import.meta.url).href,
  maxThreads: 2,
});
const counts = await Promise.all(starts.map((item) => pool.run({ args: countBlock.args, item })));
await pool.destroy();

console.log("primes in each block:", counts);
console.log("the first block again, on this thread:", countBlock(0));
