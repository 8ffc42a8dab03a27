import { isError, isObject } from "../base/values.js";

/** Escapes whatever could end a log line or drive a terminal. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]/gu, (character) =>
    character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** A snapshot as one line of text. */
export function toLine(copy: unknown): string {
  if (typeof copy === "string") return oneLine(JSON.stringify(copy));
  if (!isObject(copy)) return String(copy);
  if (Array.isArray(copy)) return `[${copy.map(toLine).join(", ")}]`;
  const fields = Object.entries(copy).map(
    ([key, value]) => `${/^[\w$]+$/.test(key) ? key : toLine(key)}: ${toLine(value)}`,
  );
  const body = fields.length > 0 ? `{ ${fields.join(", ")} }` : "";
  return isError(copy)
    ? `${oneLine(`${copy.name}: ${copy.message}`)} ${body}`.trim()
    : body || "{}";
}
