import { withoutControls } from "../base/errors.js";
import { isNodeStream } from "../base/streams.js";
import { isError, isFunction, isObject, propertyOf, tagOf } from "../base/values.js";
import { isHttpRequest } from "../call/request.js";
import { toLine } from "./one-line.js";
import { HIDDEN, type Secrets } from "./secrets.js";
import { hideInText } from "./secrets-in-text.js";

const UNREADABLE = "[unreadable]";
const CUT = "[cut]";

const MAX_DEPTH = 8;
const MAX_ITEMS = 50;
const MAX_STRING = 1000;
const LOOK_AHEAD = 200;
/** The budget for a whole value, in which a character counts as one and an item as ten. */
const MAX_TOTAL = 8000;

/** Whether a copy may keep an error's class. One with methods may not: they might need #private state. */
function isInert(prototype: object | null): boolean {
  if (!prototype || Object.hasOwn(prototype, "toString"))
    return propertyOf(prototype, "name") === "Error";
  const isData = (key: PropertyKey): boolean =>
    ["constructor", "name", "message"].includes(key as string) &&
    "value" in Object.getOwnPropertyDescriptor(prototype, key)!;
  return Reflect.ownKeys(prototype).every(isData) && isInert(Reflect.getPrototypeOf(prototype));
}

class Copier {
  readonly #open = new Set<object>();
  /** The messages of schema issues about a secret, which an error's own message may repeat. */
  readonly #secretMessages: string[] = [];
  #room = MAX_TOTAL;

  constructor(readonly secrets: Secrets) {}

  copy(read: () => unknown): unknown {
    this.#room -= 10;
    try {
      const value = read();
      if (typeof value === "string") return this.#text(value);
      if (typeof value === "bigint") return this.#text(`${value}n`);
      if (typeof value === "symbol") return this.#text(value.toString());
      if (typeof value === "function") return this.#text(`[function ${value.name}]`);
      if (!isObject(value)) return value;
      if (this.#open.has(value)) return "[circular]";
      if (this.#open.size >= MAX_DEPTH || this.#room < 0) return CUT;
      this.#open.add(value);
      try {
        return this.#object(value);
      } finally {
        this.#open.delete(value);
      }
    } catch {
      return UNREADABLE;
    }
  }

  #text(text: string): string {
    const kept = Math.min(text.length, MAX_STRING, Math.max(this.#room, 40));
    this.#room -= kept;
    // A little more is scanned than is kept, since a URL's password is known by the "@" after it.
    let shown = text.slice(0, kept + LOOK_AHEAD);
    for (const message of this.#secretMessages) shown = shown.replaceAll(message, HIDDEN);
    shown = hideInText(shown, this.secrets);
    return kept === text.length ? shown : `${shown.slice(0, kept)}… (${text.length} characters)`;
  }

  #object(value: Record<PropertyKey, unknown>): unknown {
    if (isError(value)) return this.#error(value);
    const secretPath = this.#secretPath(value);
    if (secretPath) return { path: this.#list(secretPath), message: HIDDEN };
    const tag = tagOf(value);
    // A stream shows only its class: a socket or a request holds raw headers under keys that do not look secret.
    if (isNodeStream(value as unknown)) return `[${value.constructor.name}]`;
    if (ArrayBuffer.isView(value) || tag === "ArrayBuffer") {
      return `[${String(tag)} of ${String(propertyOf(value, "byteLength"))} bytes]`;
    }
    if (Array.isArray(value) || tag === "Set") return this.#list(value as unknown as Set<unknown>);
    if (["Map", "Headers", "URLSearchParams", "FormData"].includes(tag as string)) {
      return this.#record(this.#pairs(value as unknown as Iterable<[unknown, unknown]>));
    }
    // toJSON is respected, because a class may use it to leave its secrets out.
    if (isFunction(value.toJSON)) return this.copy(() => (value.toJSON as () => unknown)());
    const keys = Object.keys(value).filter((key) => key !== "raw" || !isHttpRequest(value));
    if (keys.length === 0 && typeof tag === "string") return `[${tag}]`;
    return this.#record(this.#properties(value, keys));
  }

  /** The path of a schema's issue, if it leads to a secret. Such an issue may quote the value. */
  #secretPath(issue: unknown): unknown[] | undefined {
    if (!isObject(issue) || !Array.isArray(issue.path) || typeof issue.message !== "string") {
      return undefined;
    }
    const keys = Array.from(issue.path, (step) => (isObject(step) ? step.key : step) as unknown);
    return keys.some((key) => this.secrets.isSecret(String(key))) ? keys : undefined;
  }

  #noteSecretIssues({ issues, member, code }: Record<PropertyKey, unknown>): void {
    if (!Array.isArray(issues)) return;
    // The issues of `@property accessor password` have no path, so the member's name decides.
    const name = code === "VALIDATION" && String(member).split(".").at(-1);
    for (const issue of issues.slice(0, MAX_ITEMS) as Record<string, unknown>[]) {
      const isAboutMember = name && issue.argument === undefined && this.secrets.isSecret(name);
      if (!isAboutMember && !this.#secretPath(issue)) continue;
      const message = String(issue.message);
      // zod's own error has its issues as JSON in its message.
      const forms = [message, withoutControls(message), JSON.stringify(message).slice(1, -1)];
      if (message) this.#secretMessages.push(...new Set(forms));
    }
  }

  *#pairs(pairs: Iterable<[unknown, unknown]>): Iterable<[string, () => unknown]> {
    for (const [key, value] of pairs) {
      yield [isObject(key) ? toLine(this.copy(() => key)) : String(key), () => value];
    }
  }

  *#properties(value: object, keys: Iterable<string>): Iterable<[string, () => unknown]> {
    for (const key of keys) yield [key, () => propertyOf(value, key)];
  }

  #list(items: Iterable<unknown>): unknown[] {
    const copy: unknown[] = [];
    for (const item of items) {
      if (copy.length === MAX_ITEMS || this.#room < 0) return [...copy, CUT];
      copy.push(this.copy(() => item));
    }
    return copy;
  }

  #record(entries: Iterable<[string, () => unknown]>): Record<string, unknown> {
    const copy: [string, unknown][] = [];
    for (const [key, read] of entries) {
      if (copy.length === MAX_ITEMS || this.#room < 0) {
        copy.push(["…", CUT]);
        break;
      }
      copy.push([this.#text(key), this.secrets.isSecret(key) ? HIDDEN : this.copy(read)]);
    }
    return Object.fromEntries(copy);
  }

  #error(error: Error): Error {
    this.#noteSecretIssues(error as Error & Record<PropertyKey, unknown>);
    const copy = new Error();
    const prototype = Reflect.getPrototypeOf(error);
    if (isInert(prototype)) Reflect.setPrototypeOf(copy, prototype);
    const quiet = ["name", "message", "stack"];
    const more = ["cause", "errors"].filter((key) => key in error);
    const keys = new Set([...quiet, ...Object.keys(error), ...more]);
    for (const [key, value] of Object.entries(this.#record(this.#properties(error, keys)))) {
      const enumerable = !quiet.includes(key);
      Object.defineProperty(copy, key, { value, enumerable, writable: true, configurable: true });
    }
    return copy;
  }
}

/** A copy of a value that is safe to log: bounded, fit for JSON, and with its secrets hidden. */
export function snapshot(read: () => unknown, secrets: Secrets): unknown {
  return new Copier(secrets).copy(read);
}
