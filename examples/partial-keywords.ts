// Validators and price filters, made by binding defaults for an options object.
import { _, keywords, partial } from "wrapkit";

function hasLength(text: string, { min, max }: { min: number; max: number }): boolean {
  return text.length >= min && text.length <= max;
}

const isUsername = partial(hasLength, _, keywords({ min: 3, max: 12 }));
console.log("al:", isUsername("al"));
console.log("alpha:", isUsername("alpha"));
console.log("al, where the call overrides min:", isUsername("al", { min: 2 }));

const prices = { pen: 2, lamp: 35, desk: 240 };

function inRange(items: Record<string, number>, { from = 0, to = Infinity }): string[] {
  return Object.entries(items).flatMap(([name, price]) =>
    price >= from && price <= to ? name : [],
  );
}

const budget = partial(inRange, _, keywords({ to: 50 }));
const premium = partial(inRange, _, keywords({ from: 100 }));
console.log("budget:", budget(prices));
console.log("premium:", premium(prices));
