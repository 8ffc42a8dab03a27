import { LinkedList, type Link } from "../core/base/collections.js";

const NEGATIVE_ZERO = Symbol("-0");

/** Keeps -0 apart from 0. A Map treats them as one key, but a function may not. */
function exact(part: unknown): unknown {
  return part === 0 && 1 / part < 0 ? NEGATIVE_ZERO : part;
}

/** A node in the tree of keys. It is an entry while it has a value. */
class LruNode<Value> {
  previous: this | undefined = undefined;
  next: this | undefined = undefined;
  children: Map<unknown, LruNode<Value>> | undefined = undefined;
  value: Value | undefined = undefined;

  constructor(
    readonly parent: LruNode<Value> | undefined,
    readonly part: unknown,
  ) {}
}

/** The entries in order of use, the oldest first. */
class UseOrder<Item extends Link> extends LinkedList<Item> {
  moveToEnd(item: Item): void {
    const { previous, next } = item;
    if (next === undefined) return;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    next.previous = previous;
    const last = this.last!;
    item.previous = last;
    item.next = undefined;
    last.next = this.last = item;
  }
}

/**
 * A least-recently-used cache whose keys are lists. They are walked as a tree of Maps, so no
 * string is built, and nothing is allocated ahead of need.
 */
export class Lru<Value extends object> {
  #root = new LruNode<Value>(undefined, undefined);
  #order = new UseOrder<LruNode<Value>>();

  get size(): number {
    return this.#order.size;
  }

  #find(key: readonly unknown[]): LruNode<Value> | undefined {
    let node: LruNode<Value> | undefined = this.#root;
    for (let i = 0; i < key.length && node !== undefined; i++) {
      node = node.children?.get(exact(key[i]));
    }
    return node;
  }

  #use(node: LruNode<Value> | undefined): Value | undefined {
    if (node?.value === undefined) return undefined;
    this.#order.moveToEnd(node);
    return node.value;
  }

  /** Reads without counting as a use. */
  peek(key: readonly unknown[]): Value | undefined {
    return this.#find(key)?.value;
  }

  get(key: readonly unknown[]): Value | undefined {
    return this.#use(this.#find(key));
  }

  /** `get([a])`, without the array. */
  get1(a: unknown): Value | undefined {
    return this.#use(this.#root.children?.get(exact(a)));
  }

  /** `get([a, b])`, without the array. */
  get2(a: unknown, b: unknown): Value | undefined {
    return this.#use(this.#root.children?.get(exact(a))?.children?.get(exact(b)));
  }

  /** Stores a value, and returns the one that it replaces. */
  set(key: readonly unknown[], value: Value): Value | undefined {
    let node = this.#root;
    for (const given of key) {
      const part = exact(given);
      const children = (node.children ??= new Map<unknown, LruNode<Value>>());
      let child = children.get(part);
      if (!child) children.set(part, (child = new LruNode(node, part)));
      node = child;
    }
    const replaced = node.value;
    if (replaced) this.#order.moveToEnd(node);
    else this.#order.push(node);
    node.value = value;
    return replaced;
  }

  /** Removes an entry, and returns its value. */
  delete(key: readonly unknown[]): Value | undefined {
    const node = this.#find(key);
    return node?.value && this.#remove(node);
  }

  /** Removes the least recently used entry, and returns its value. */
  evict(): Value {
    return this.#remove(this.#order.first!);
  }

  clear(): void {
    this.#root = new LruNode(undefined, undefined);
    this.#order = new UseOrder();
  }

  #remove(entry: LruNode<Value>): Value {
    const value = entry.value!;
    this.#order.remove(entry);
    entry.value = undefined;
    for (let node = entry; node.parent && !node.value && !node.children?.size; node = node.parent) {
      node.parent.children!.delete(node.part);
    }
    return value;
  }
}
