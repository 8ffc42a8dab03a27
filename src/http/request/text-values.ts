// How the text of a request spells numbers, booleans, arrays and objects.

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

function isNumber(text: string, part: string): boolean {
  const number = Number(text);
  if (!JSON_NUMBER.test(text) || !Number.isFinite(number)) return false;
  // A long id must not be rounded to another. In a path an id has one spelling, or "/1.0" would pass
  // a guard that refuses "/1".
  const isId = /^-?\d{16}/.test(text) || (part === "params" && Number.isInteger(number));
  return !isId || String(number) === text;
}

/** Converts text to one of these types, or returns it unchanged if it fits none. */
export function scalarOf(text: string, part: string, takes: (type: string) => boolean): unknown {
  if (text === "true" || text === "false") return takes("boolean") ? text === "true" : text;
  return (takes("number") || takes("integer")) && isNumber(text, part) ? Number(text) : text;
}

/** A lone value as an array. A header or a path has no other way to hold several items than commas. */
export function listOf(value: unknown, part: string): unknown[] {
  const hasCommas = typeof value === "string" && (part === "headers" || part === "params");
  return hasCommas ? value.split(part === "headers" ? /\s*,\s*/ : ",") : [value];
}

/** A query with `filter[name]=a` as `filter: { name: "a" }`, for each name that `takesObject`. */
export function withObjects(
  query: Record<string, unknown>,
  takesObject: (name: string) => boolean,
): Record<string, unknown> {
  let fields: Record<string, unknown> = query;
  for (const key of Object.keys(query)) {
    const [, name, inner] = (key.endsWith("]") && /^([^[]+)\[([^[\]]+)\]$/.exec(key)) || [];
    if (!name || name in query || name === "__proto__" || !takesObject(name)) continue;
    if (fields === query) fields = Object.assign(Object.create(null) as typeof query, query);
    const object = (fields[name] ??= Object.create(null)) as Record<string, unknown>;
    object[inner!] = query[key];
    delete fields[key];
  }
  return fields;
}
