// The text made here is part of every key that wrapkit/cache has stored, so it must never change.

import { dataKind, describeOpaque, hasExtras } from "./data-kind.js";
import { keyedArguments, OptionsKey } from "./keys.js";

/** Quotes as `JSON.stringify` does. A short string seldom needs an escape, and a loop finds that out fastest. */
function quote(text: string): string {
  if (text.length > 32) return JSON.stringify(text);
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code < 0x20 || code === 0x22 || code === 0x5c || code >= 0xd800)
      return JSON.stringify(text);
  }
  return `"${text}"`;
}

/** The names of an object in order, each with the text that comes before its value. */
interface Shape {
  readonly given: readonly string[];
  readonly fields: readonly { readonly name: string; readonly lead: string }[];
}

/** The latest shapes of objects. The same few come with every call, and sorting and quoting their names is half of a key's time. */
const shapes: Shape[] = [];
const MAX_SHAPES = 16;

function shapeOf(given: string[]): Shape {
  const known = shapes.find(
    (shape) =>
      shape.given.length === given.length && shape.given.every((name, at) => name === given[at]),
  );
  if (known) return known;
  const fields = sorted([...given]).map((name, at) => ({
    name,
    lead: `${at > 0 ? "," : ""}${quote(name)}:`,
  }));
  const shape = { given, fields };
  if (given.length <= 20 && shapes.unshift(shape) > MAX_SHAPES) shapes.pop();
  return shape;
}

/** Sorts names as `sort()` does. For the few that most objects have, insertion is several times faster. */
function sorted(names: string[]): string[] {
  if (names.length > 20) return names.sort();
  for (let done = 1; done < names.length; done++) {
    const name = names[done]!;
    let place = done;
    for (; place > 0 && names[place - 1]! > name; place--) names[place] = names[place - 1]!;
    names[place] = name;
  }
  return names;
}

class KeyWriter {
  /** The objects that are being written, outermost first. */
  readonly #open: object[] = [];
  #room: number;

  constructor(
    readonly owner: string,
    readonly limit: number,
  ) {
    this.#room = limit;
  }

  /** Counts characters before they are written, so that a huge argument is refused quickly. */
  spend(length: number): void {
    if ((this.#room -= length) >= 0) return;
    throw new RangeError(
      `${this.owner}: the key is longer than ${this.limit} characters. Pass a key option that picks what matters.`,
    );
  }

  refuse(what: string): never {
    throw new TypeError(
      `${this.owner}: cannot key ${what} by value. Pass a key option that picks what matters.`,
    );
  }

  list(items: Iterable<unknown>): string {
    let written = "";
    for (const item of items) written += written === "" ? this.write(item) : `,${this.write(item)}`;
    return written;
  }

  write(value: unknown): string {
    this.spend(typeof value === "string" ? value.length : 1);
    if (typeof value === "string") return quote(value);
    if (typeof value === "bigint") return `${value}n`;
    if (typeof value === "symbol" || typeof value === "function")
      this.refuse(describeOpaque(value));
    if (typeof value !== "object" || value === null)
      return Object.is(value, -0) ? "-0" : `${value}`;
    if (this.#open.includes(value)) this.refuse("a circular structure");
    this.#open.push(value);
    const written = this.#object(value instanceof OptionsKey ? value.rest : value);
    this.#open.pop();
    return written;
  }

  #object(value: object): string {
    const kind = dataKind(value) ?? this.refuse(describeOpaque(value));
    switch (kind) {
      case "Object":
        return `{${this.#properties(value as Record<string, unknown>)}}`;
      case "Array": {
        const items = this.list(value as unknown[]);
        return hasExtras(value as unknown[])
          ? this.refuse("an array with properties")
          : `[${items}]`;
      }
      case "Date":
        return `Date(${(value as Date).getTime()})`;
      case "RegExp":
      case "URL":
        return `${kind}(${this.write((value as RegExp | URL).toString())})`;
      case "ArrayBuffer":
        return `${kind}(${this.list(new Uint8Array(value as ArrayBuffer))})`;
      default:
        return `${kind}(${this.list(value as Iterable<unknown>)})`;
    }
  }

  #properties(value: Record<string, unknown>): string {
    const names = Object.keys(value);
    if (
      Object.getOwnPropertyNames(value).length > names.length ||
      Object.getOwnPropertySymbols(value).length > 0
    ) {
      this.refuse("an object with symbol or hidden properties");
    }
    let written = "";
    for (const { name, lead } of shapeOf(names).fields) {
      this.spend(name.length);
      written += lead + this.write(value[name]);
    }
    return written;
  }
}

/** A key by structure, of at most `limit` characters. `owner` starts the error messages. */
export function valueKey(owner: string, args: readonly unknown[], limit = Infinity): string {
  const writer = new KeyWriter(owner, limit);
  const key = `(${writer.list(keyedArguments(args, Infinity))})`;
  if (key.length > limit) writer.spend(Infinity);
  return key;
}

/**
 * A `key` that compares arguments by structure, whatever the order of an object's keys.
 * It throws a `TypeError` for a function, a symbol, a class instance or a cycle.
 *
 * @example
 * class Search {
 *   @memoize({ key: byValue }) run(query: { text: string; page: number }) {}
 * }
 */
export function byValue(...args: unknown[]): string {
  return valueKey("byValue", args);
}
