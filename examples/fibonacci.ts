// Memoized Fibonacci, with its hit counts.
import { memoize } from "wrapkit";

const fibonacci = memoize((n: number): number => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2)));

console.log(fibonacci(50), memoize.of(fibonacci).info());
console.log(fibonacci(51), memoize.of(fibonacci).info());
