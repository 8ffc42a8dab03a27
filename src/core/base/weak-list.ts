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
