import { readOption } from "../core/base/options.js";
import { callback } from "../core/base/rules.js";
import type { Method } from "../core/base/types.js";

/**
 * Folds any iterable from the left. With no `initial` it starts from the first item, and an
 * empty iterable is a `TypeError`.
 *
 * @example
 * reduce((sum, n) => sum + n, new Set([1, 2, 3]), 0); // 6
 */
export function reduce<Item>(fn: (total: Item, item: Item) => Item, items: Iterable<Item>): Item;
export function reduce<Item, Total>(
  fn: (total: Total, item: Item) => Total,
  items: Iterable<Item>,
  initial: Total,
): Total;
export function reduce(fn: Method, items: Iterable<unknown>, ...initial: unknown[]): unknown {
  readOption("reduce", "fn", callback, fn);
  let started = initial.length > 0;
  let [total] = initial;
  for (const item of items) {
    total = started ? fn(total, item) : item;
    started = true;
  }
  if (!started) throw new TypeError("reduce: the iterable is empty, and there is no initial value");
  return total;
}
