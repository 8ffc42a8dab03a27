import { withoutControls } from "../schemas/validation-error.js";
import { outcomeOf } from "../core/base/outcome.js";
import { isNodeStream } from "../core/base/streams.js";
import {
  isError,
  isFunction,
  isObject,
  isPlainObject,
  propertyOf,
  tagOf,
  withCauses,
} from "../core/base/values.js";
import {
  isLongFlag,
  isValueKey,
  labelsIn,
  labelsNext,
  MAX_LABEL,
  takesCredentials,
} from "./labels.js";
import { toLine } from "../core/log/one-line.js";
import { HIDDEN, type Secrets } from "./secrets.js";
import { hideInText } from "./secrets-in-text.js";
import { isSafeToCopy } from "./error-prototypes.js";
import { argumentCarrier } from "../request-reply/request.js";

const UNREADABLE = "[unreadable]";
const CUT = "[cut]";

const AUTH_SCHEME = /^(?:Bearer|Basic)$/i;

const MAX_DEPTH = 8;
const MAX_ITEMS = 50;
const MAX_STRING = 1000;
const LOOK_AHEAD = 200;
/** The budget for a whole value, in which a character counts as one and an item as ten. */
const MAX_TOTAL = 8000;

const KEYED_COLLECTIONS = ["Map", "Headers", "URLSearchParams", "FormData"];

class Copier {
  /** The objects that are being copied, outermost first. */
  readonly #open: object[] = [];
  /** The messages of schema issues about a secret, which an error's own message may repeat. */
  readonly #secretMessages: string[] = [];
  #room = MAX_TOTAL;

  constructor(readonly secrets: Secrets) {}

  /** Copies one property of an object. Reading it may throw, as a getter or a revoked proxy can. */
  copyAt(holder: object, key: PropertyKey): unknown {
    const depth = this.#open.length;
    try {
      return this.#copy((holder as Record<PropertyKey, unknown>)[key]);
    } catch {
      this.#open.length = depth;
      return UNREADABLE;
    }
  }

  #copy(value: unknown): unknown {
    this.#room -= 10;
    if (typeof value === "string") return this.#text(value);
    if (typeof value === "bigint") return this.#text(`${value}n`);
    if (typeof value === "symbol") return this.#text(value.toString());
    if (typeof value === "function") return this.#text(`[function ${value.name}]`);
    if (!isObject(value)) return value;
    if (this.#open.includes(value)) return "[circular]";
    if (this.#open.length >= MAX_DEPTH || this.#room < 0) return CUT;
    this.#open.push(value);
    const copy = this.#object(value);
    this.#open.pop();
    return copy;
  }

  #text(text: string): string {
    const kept = Math.min(text.length, MAX_STRING, Math.max(this.#room, 40));
    this.#room -= kept;
    let shown = text;
    for (const message of this.#secretMessages) shown = shown.replaceAll(message, HIDDEN);
    // A little more is scanned than is kept, since a URL's password is known by the "@" after it.
    shown = hideInText(
      kept === text.length ? shown : shown.slice(0, kept + LOOK_AHEAD),
      this.secrets,
    );
    return kept === text.length ? shown : `${shown.slice(0, kept)}… (${text.length} characters)`;
  }

  #key(key: string, isOrdinary: boolean): string {
    if (!isOrdinary || this.#secretMessages.length > 0) return this.#text(key);
    this.#room -= key.length;
    return key;
  }

  #object(value: Record<PropertyKey, unknown>): unknown {
    if (Array.isArray(value)) return this.#list(value, true);
    const special = isPlainObject(value) ? undefined : this.#instance(value);
    if (special !== undefined) return special;
    // A stream shows only its class: a socket or a request holds raw headers under keys that do not look secret.
    if (isNodeStream(value as unknown)) return `[${value.constructor.name}]`;
    const secretPath = this.#secretPath(value);
    if (secretPath) return { path: this.#list(secretPath), message: HIDDEN };
    // toJSON is respected, because a class may use it to leave its secrets out.
    if (isFunction(value.toJSON)) return this.#copy(value.toJSON());
    const keys = Object.keys(value);
    const tag = keys.length === 0 && tagOf(value);
    if (typeof tag === "string") return `[${tag}]`;
    const unlogged = argumentCarrier(value)?.unlogged;
    return this.#record(value, unlogged ? keys.filter((key) => !unlogged.includes(key)) : keys);
  }

  /** A copy of an error, of bytes or of a collection, or `undefined` for any other instance. */
  #instance(value: object): unknown {
    if (isError(value)) return this.#error(value);
    const tag = tagOf(value);
    if (ArrayBuffer.isView(value) || tag === "ArrayBuffer") {
      return `[${String(tag)} of ${String(propertyOf(value, "byteLength"))} bytes]`;
    }
    if (tag === "Set") {
      // The order of a set means nothing, unless it holds a command's arguments.
      const items = firstItems(value as Set<unknown>);
      return this.#list(items, items.some(isLongFlag));
    }
    if (!KEYED_COLLECTIONS.includes(tag as string)) return undefined;
    const pairs = firstItems(value as Map<unknown, unknown>).map(
      ([key, item]): [string, unknown] => [
        isObject(key) ? toLine(this.#copy(key)) : String(key),
        item,
      ],
    );
    return this.#record(
      Object.fromEntries(pairs),
      pairs.map(([key]) => key),
    );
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

  /** Whether the item before an index is a secret label, as in `["Cookie", "a=1"]` or `["--password", "x"]`. */
  #followsLabel(items: readonly unknown[], index: number, copyBefore: unknown): boolean {
    // The copy is tested first, because the item may be a getter that throws.
    if (typeof copyBefore !== "string" || copyBefore === UNREADABLE) return false;
    const label = items[index - 1];
    if (typeof label !== "string") return false;
    const isHidden = copyBefore === HIDDEN;
    if (isHidden && AUTH_SCHEME.test(label)) return true;
    if (takesCredentials(label, () => items[index])) return true;
    return (
      label.length <= MAX_LABEL &&
      this.secrets.isSecret(label) &&
      labelsNext(items, index - 1, isHidden) &&
      this.secrets.hides(label, () => items[index])
    );
  }

  #list(items: readonly unknown[], hasLabels = false): unknown[] {
    const copy: unknown[] = [];
    for (let index = 0; index < items.length; index++) {
      if (index === MAX_ITEMS || this.#room < 0) return [...copy, CUT];
      const isSecret = hasLabels && index > 0 && this.#followsLabel(items, index, copy[index - 1]);
      copy.push(isSecret ? HIDDEN : this.copyAt(items, index));
    }
    return copy;
  }

  /** Whether a property is hidden by its key, or by a label beside it as in `{ name: "PASSWORD", value }`. */
  #isSecretAt(record: object, key: string, keys: readonly string[]): boolean {
    const labels = isValueKey(key) ? [key, ...labelsIn(record, keys)] : [key];
    return labels.some((label) => this.secrets.hides(label, () => propertyOf(record, key)));
  }

  #record(value: object, keys: readonly string[]): Record<string, unknown> {
    const copy: Record<string, unknown> = {};
    let count = 0;
    for (const key of keys) {
      if (count++ === MAX_ITEMS || this.#room < 0) return { ...copy, "…": CUT };
      // Assigning to "__proto__" would set the copy's prototype.
      const isOrdinary = this.secrets.isOrdinary(key);
      const name = key === "__proto__" ? "[__proto__]" : this.#key(key, isOrdinary);
      copy[name] =
        !isOrdinary && this.#isSecretAt(value, key, keys) ? HIDDEN : this.copyAt(value, key);
    }
    return copy;
  }

  #error(error: Error): Error {
    // An error's message may repeat that of its cause.
    for (const each of withCauses(error)) this.#noteSecretIssues(each);
    const copy = new Error();
    const prototype = Reflect.getPrototypeOf(error);
    if (isSafeToCopy(prototype)) Reflect.setPrototypeOf(copy, prototype);
    const quiet = ["name", "message", "stack"];
    const more = ["cause", "errors"].filter((key) => key in error);
    const keys = new Set([...quiet, ...Object.keys(error), ...more]);
    for (const [key, value] of Object.entries(this.#record(error, [...keys]))) {
      const enumerable = !quiet.includes(key);
      Object.defineProperty(copy, key, { value, enumerable, writable: true, configurable: true });
    }
    return copy;
  }
}

/** As many items as a copy shows, and one more to tell that there are others. */
function firstItems<Item>(items: Iterable<Item>): Item[] {
  const first: Item[] = [];
  for (const item of items) if (first.push(item) > MAX_ITEMS) break;
  return first;
}

/** A copy of a value that is safe to log: bounded, fit for JSON, and with its secrets hidden. */
export function snapshot(read: () => unknown, secrets: Secrets): unknown {
  const outcome = outcomeOf(read);
  return outcome.failed ? UNREADABLE : new Copier(secrets).copyAt(outcome, "value");
}
