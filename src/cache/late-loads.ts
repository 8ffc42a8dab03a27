import { CacheLoad } from "./cache-load.js";
import { canLead, type Lookup } from "./lookup.js";
import type { StoreLink } from "./store-link.js";

/**
 * The loads without a lock that are shared by calls which wait for the lock no longer. The store
 * cannot say whether such a load has been invalidated, so a call joins only one that began after
 * the call did. That load has missed no invalidation which was confirmed before the call.
 */
export class LateLoads {
  /** How many loads have begun. A call notes this when it starts. */
  count = 0;
  /** The newest load under way for each key and set of tags, with the count before it began. */
  readonly #newest = new Map<string, { readonly load: CacheLoad; readonly index: number }>();

  constructor(readonly link: StoreLink) {}

  /** @param countAtCall What {@link count} was when the call started. */
  loadFor(lookup: Lookup, countAtCall: number, oldEntry?: string): CacheLoad | undefined {
    const id = JSON.stringify([lookup.key, [...new Set(lookup.tags)].sort()]);
    const newest = this.#newest.get(id);
    if (newest && newest.index >= countAtCall) return newest.load;
    if (!canLead(lookup)) return undefined;
    const index = this.count++;
    const onEnd = (): void => {
      if (this.#newest.get(id)?.index === index) this.#newest.delete(id);
    };
    const load = new CacheLoad(this.link, lookup, oldEntry, { onEnd });
    this.#newest.set(id, { load, index });
    return load;
  }
}
