/** The value under a key, which is made and stored if there is none. */
export function getOrCreate<Key, Value>(
  map: { get(key: Key): Value | undefined; set(key: Key, value: Value): unknown },
  key: Key,
  create: () => Value,
): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

export interface Link {
  previous: this | undefined;
  next: this | undefined;
}

/** Items in order of arrival, any of which can leave in constant time. */
export class LinkedList<Item extends Link> {
  first: Item | undefined = undefined;
  last: Item | undefined = undefined;
  size = 0;

  push(item: Item): void {
    item.previous = this.last;
    item.next = undefined;
    if (this.last === undefined) this.first = item;
    else this.last.next = item;
    this.last = item;
    this.size++;
  }

  remove(item: Item): void {
    const { previous, next } = item;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    item.previous = item.next = undefined;
    this.size--;
  }
}

/** Objects in order of arrival, which the list does not keep alive. */
export class WeakList<Item extends object> {
  readonly #references = new Set<WeakRef<Item>>();
  readonly #registry = new FinalizationRegistry<WeakRef<Item>>((gone) =>
    this.#references.delete(gone),
  );

  add(item: Item): void {
    const reference = new WeakRef(item);
    this.#references.add(reference);
    this.#registry.register(item, reference);
  }

  items(): Item[] {
    return [...this.#references].flatMap((reference) => reference.deref() ?? []);
  }
}
