import { partial } from "wrapkit";

/** Counts the primes among `size` numbers, starting at `from`. */
export function countPrimes(size: number, from: number): number {
  let primes = 0;
  for (let n = Math.max(from, 2); n < from + size; n++) {
    let divisor = 2;
    while (divisor * divisor <= n && n % divisor !== 0) divisor++;
    if (divisor * divisor > n) primes++;
  }
  return primes;
}

/** Runs in a worker thread, where the partial is made again from its arguments. */
export default function work({ args, item }: { args: [size: number]; item: number }): number {
  return partial(countPrimes, ...args)(item);
}
