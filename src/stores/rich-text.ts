// seroval does not promise a stable JSON form, so its version is pinned, and a test opens entries
// that earlier releases wrote.
import { createPlugin, fromJSON, toJSON, type SerovalJSON, type SerovalNode } from "seroval";
import { isPlainObject } from "../core/base/values.js";
import { MAX_ENTRY_LENGTH, storable, tooLarge } from "./storable.js";

/** Teaches seroval a type that is stored as one string. */
function asText<Value>(
  tag: string,
  test: (value: unknown) => boolean,
  write: (value: Value) => string,
  read: (text: string) => Value,
): ReturnType<typeof createPlugin<Value, { text: SerovalNode }>> {
  return createPlugin<Value, { text: SerovalNode }>({
    tag,
    test,
    parse: { sync: (value, context) => ({ text: context.parse(write(value)) }) },
    deserialize: (node, context) => read(context.deserialize<string>(node.text)),
    serialize: neverAsCode,
  });
}

function neverAsCode(): never {
  throw new TypeError("Entries are stored as JSON, never as code");
}

/** seroval reads a typed array of any length, but refuses to write one with more items than this. */
const MOST_ITEMS = 1e6;
const LONG_ARRAY = "LongArray";

type LongArrayParts = Record<"bytes" | "empty", SerovalNode>;

/** Takes a long typed array past that check. No entry holds this plugin's node: {@link asTypedArray} replaces it. */
const longArrays = createPlugin<Uint8Array, LongArrayParts>({
  tag: LONG_ARRAY,
  test: (value) => ArrayBuffer.isView(value) && (value as Uint8Array).length > MOST_ITEMS,
  parse: {
    sync: ({ buffer, constructor }, context) => ({
      bytes: context.parse(buffer),
      empty: context.parse(Reflect.construct(constructor, [buffer.slice(0, 0)])),
    }),
  },
  deserialize: neverAsCode,
  serialize: neverAsCode,
});

/** A replacer that turns a long array's node into seroval's own node for a typed array that fills its buffer. */
function asTypedArray(_key: string, node: unknown): unknown {
  if (!isPlainObject(node) || node.c !== LONG_ARRAY || !isPlainObject(node.s)) return node;
  const { bytes, empty } = node.s as LongArrayParts;
  return { ...empty, i: node.i, f: bytes, l: undefined };
}

const plugins = [
  // seroval's own support fails on an invalid date, and on any date under fake timers.
  asText<Date>(
    "Date",
    (value) => value instanceof Date,
    (date) => String(date.getTime()),
    (text) => new Date(Number(text)),
  ),
  asText<Buffer>(
    "Buffer",
    (value) => typeof Buffer === "function" && Buffer.isBuffer(value),
    (bytes) => bytes.toString("base64"),
    (text) => Buffer.from(text, "base64"),
  ),
  asText<URL>(
    "URL",
    (value) => value instanceof URL,
    String,
    (text) => new URL(text),
  ),
];

/** seroval's default depth of 64 would refuse 40 rows that refer to each other. The stack is the only bound. */
const options = { plugins, depthLimit: Infinity, maxBase64Length: MAX_ENTRY_LENGTH };

/** Writes a value that JSON cannot hold, in seroval's JSON form. */
export function toRichText(value: unknown): string {
  const tree = toJSON(storable(value), { ...options, plugins: [...plugins, longArrays] });
  let text = JSON.stringify(tree);
  // A replacer is slow, so only the rare result that needs one pays for it.
  if (text.includes(`"c":"${LONG_ARRAY}"`)) text = JSON.stringify(tree, asTypedArray);
  if (text.length > MAX_ENTRY_LENGTH) throw tooLarge();
  // seroval writes some things, such as a huge BigInt, that it then refuses to read.
  fromRichText(text);
  return text;
}

export function fromRichText(text: string): unknown {
  return fromJSON(JSON.parse(text) as SerovalJSON, options);
}
