import { option, type Duration } from "../authoring/index.js";
import type { CacheStore } from "../../src/cache/cache-store.js";
import { A_STORE, isStore, STORE_TIMEOUT, tagsToRemove } from "../../src/cache/options.js";
import { linkTo } from "../../src/cache/store-link.js";
import { readOption, readOptions, rule } from "../../src/core/base/options.js";

/**
 * Removes cached entries by tag, as in a message handler. Inside a transaction it resolves at once, and
 * takes effect after the commit. It rejects
 * if the store fails or takes longer than `storeTimeout` (250 ms). The tags are then sent again later.
 *
 * @example
 * import { invalidate, memoryStore } from "wrapkit/cache";
 *
 * await invalidate(memoryStore(), ["user:42"]);
 */
export async function invalidate(
  store: CacheStore,
  tags: readonly string[],
  options?: { storeTimeout?: Duration | undefined },
): Promise<void> {
  readOption("invalidate", "store", rule(A_STORE, isStore), store);
  const stored = readOption("invalidate", "tags", tagsToRemove, tags);
  const { storeTimeout = STORE_TIMEOUT } = readOptions("invalidate", options, {
    storeTimeout: option.positiveDuration,
  });
  if (stored.length > 0) await linkTo(store).invalidate(stored, storeTimeout);
}
