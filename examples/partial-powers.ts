// Fifty generated power functions.
import { _, partial } from "wrapkit";

const power = (base: number, exponent: number): number => base ** exponent;
const powers = Array.from({ length: 50 }, (_item, index) => partial(power, _, index + 1));

console.log(powers.length, "functions");
console.log(
  "of 3:",
  powers.slice(0, 5).map((raise) => raise(3)),
);
console.log("2 to the 50th:", powers.at(-1)?.(2));
