// curry, reduce and singleDispatch.
import { curry, reduce, singleDispatch } from "wrapkit";

const volume = curry((width: number, height: number, depth: number) => width * height * depth);
console.log(volume(2)(3)(4), volume(2, 3)(5));

console.log(
  reduce(
    (longest, word) => (word.length > longest.length ? word : longest),
    new Set(["a", "three", "to"]),
  ),
);

const describe = singleDispatch((value: unknown) => `something: ${value}`)
  .register(Number, (n) => `a number: ${n.toFixed(2)}`)
  .register(Error, (error) => `an error: ${error.message}`);
for (const value of [1, new RangeError("too far"), null]) console.log(describe(value));
