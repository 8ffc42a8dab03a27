interface Host {
  process?: {
    getBuiltinModule?(name: "util"): { isDeepStrictEqual(one: unknown, other: unknown): boolean };
  };
}

const isEnumerable = (value: object, key: PropertyKey): boolean =>
  Object.prototype.propertyIsEnumerable.call(value, key);

export function hasSymbolKeys(value: object): boolean {
  return Object.getOwnPropertySymbols(value).some((key) => isEnumerable(value, key));
}

/** Whether a list has a key that is not an index. `Object.keys` puts indexes first, so only the last key is checked. */
function hasNamedKey(list: ArrayLike<unknown>): boolean {
  const last = Object.keys(list).at(-1);
  return last !== undefined && !(/^(0|[1-9]\d*)$/.test(last) && Number(last) < list.length);
}

/** Whether a built-in object has enumerable properties besides its contents, which no entry holds. */
export function hasOwnProperties(value: object): boolean {
  if (hasSymbolKeys(value)) return true;
  if (Array.isArray(value)) return hasNamedKey(value);
  if (!ArrayBuffer.isView(value)) return Object.keys(value).length > 0;
  const bytes = value as Uint8Array;
  // Listing the keys of a megabyte takes a tenth of a second. Node can compare without them.
  const util = (globalThis as Host).process?.getBuiltinModule?.("util");
  return util?.isDeepStrictEqual(bytes, bytes.subarray()) ? false : hasNamedKey(bytes);
}
