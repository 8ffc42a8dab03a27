import { dataKind, describeOpaque } from "../keys/data-kind.js";
import { isOneShot } from "../core/base/streams.js";
import { hasOwnProperties } from "./own-properties.js";

/** The longest entry that is stored, in characters. */
export const MAX_ENTRY_LENGTH = 4_000_000;

export function tooLarge(): RangeError {
  return new RangeError(`The result is not stored: it is over ${MAX_ENTRY_LENGTH} characters`);
}

function unstorable(what: string): TypeError {
  return new TypeError(
    `The result is not stored: it holds ${what}. Give @cached a codec; @idempotent takes one too.`,
  );
}

/** Throws for a built-in object that holds more than its contents. */
function checkWhole(value: object, kind: string): void {
  if (hasOwnProperties(value)) {
    const what = kind === "Array" ? "an array" : `an instance of ${kind}`;
    throw unstorable(`${what} with properties`);
  }
  if (kind === "RegExp" && (value as RegExp).lastIndex !== 0)
    throw unstorable("a RegExp whose lastIndex is not 0");
}

class Copier {
  readonly #copies = new Map<object, unknown>();
  #room = MAX_ENTRY_LENGTH;

  /** @param isResult Whether the value is a method's result. If not, it came from an entry, and needs no checks. */
  constructor(readonly isResult: boolean) {}

  #spend(length: number): void {
    if ((this.#room -= length) < 0) throw tooLarge();
  }

  copy(value: unknown): unknown {
    // Ten characters is the least that seroval writes for an item.
    this.#spend(typeof value === "string" ? value.length + 10 : 10);
    if (typeof value === "function" || typeof value === "symbol") {
      throw unstorable(describeOpaque(value));
    }
    if (typeof value !== "object" || value === null) return value;
    if (!this.#copies.has(value)) this.#fill(value);
    return this.#copies.get(value);
  }

  /** Registers a container before it is filled, since a cycle may lead back to it. */
  #start<Copy>(value: object, copy: Copy): Copy {
    this.#copies.set(value, copy);
    return copy;
  }

  #fill(value: object): void {
    const kind = dataKind(value);
    if (this.isResult && kind && kind !== "Object") checkWhole(value, kind);
    if (kind === "Object") {
      const copy = this.#start(
        value,
        Object.getPrototypeOf(value) ? {} : (Object.create(null) as object),
      );
      for (const key of Reflect.ownKeys(value)) {
        if (!Object.prototype.propertyIsEnumerable.call(value, key)) continue;
        if (typeof key === "symbol") throw unstorable("a symbol key");
        this.#spend(key.length);
        const descriptor = { enumerable: true, writable: true, configurable: true };
        Object.defineProperty(copy, key, {
          ...descriptor,
          value: this.copy(Reflect.get(value, key)),
        });
      }
    } else if (kind === "Array") {
      const items = value as unknown[];
      this.#spend(items.length);
      const copy = this.#start(value, new Array<unknown>(items.length));
      items.forEach((item, index) => (copy[index] = this.copy(item)));
    } else if (kind === "Map") {
      const copy = this.#start(value, new Map());
      (value as Map<unknown, unknown>).forEach((item, key) =>
        copy.set(this.copy(key), this.copy(item)),
      );
    } else if (kind === "Set") {
      const copy = this.#start(value, new Set());
      (value as Set<unknown>).forEach((item) => copy.add(this.copy(item)));
    } else {
      this.#start(value, this.#leaf(value, kind));
    }
  }

  #leaf(value: object, kind: string | undefined): unknown {
    if (isOneShot(value)) {
      throw new TypeError(
        "The result is not stored: it holds a Response or a stream, which can be read only once. Return the data, as from response.json().",
      );
    }
    if (kind === undefined) throw unstorable(describeOpaque(value));
    if (kind === "Date") return new Date((value as Date).getTime());
    if (kind === "RegExp") return new RegExp(value as RegExp);
    if (kind === "URL") return new URL((value as URL).href);

    // Only the bytes in view: the rest of a pooled buffer holds unrelated data.
    const view = ArrayBuffer.isView(value) ? value : new Uint8Array(value as ArrayBuffer);
    this.#spend(view.byteLength);
    const { buffer } = new Uint8Array(
      new Uint8Array(view.buffer, view.byteOffset, view.byteLength),
    );
    if (kind === "ArrayBuffer") return buffer;
    if (kind === "Buffer") return Buffer.from(buffer);
    return new (Reflect.get(globalThis, kind) as new (bytes: ArrayBuffer) => unknown)(buffer);
  }
}

/**
 * A copy of a result for seroval, made of this realm's built-in types, which are the only ones that
 * it knows. It throws as soon as it meets too much, or something that would not come back whole.
 */
export function storable(value: unknown): unknown {
  return new Copier(true).copy(value);
}

/** Copies a value that was read from an entry. */
export function copyRichData(value: unknown): unknown {
  return new Copier(false).copy(value);
}
