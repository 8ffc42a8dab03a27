// seroval does not promise a stable JSON form, so its version is pinned, and a test opens entries
// that earlier releases wrote.
import { createPlugin, fromJSON, toJSON, type SerovalJSON, type SerovalNode } from "seroval";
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
    serialize() {
      throw new TypeError("Entries are stored as JSON, never as code");
    },
  });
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

/** Writes a value that JSON cannot hold, in seroval's JSON form. */
export function toRichText(value: unknown): string {
  const text = JSON.stringify(toJSON(storable(value), { plugins }));
  if (text.length > MAX_ENTRY_LENGTH) throw tooLarge();
  // seroval writes some things, such as a huge BigInt, that it then refuses to read.
  fromRichText(text);
  return text;
}

export function fromRichText(text: string): unknown {
  return fromJSON(JSON.parse(text) as SerovalJSON, { plugins, maxBase64Length: MAX_ENTRY_LENGTH });
}
