import { outcomeOf } from "../../core/base/outcome.js";
import { isPlainObject } from "../../core/base/values.js";

/** A message on a store's channel: an entry was deleted, tags were invalidated, or a subscriber tests its link. */
export type Notice =
  { readonly key: string } | { readonly tags: readonly string[] } | { readonly echo: string };

/** Reads a message. It gives `undefined` for one that is no notice. */
export function parseNotice(message: unknown): Notice | undefined {
  const { failed, value } = outcomeOf(() => JSON.parse(String(message)));
  if (failed || !isPlainObject(value)) return undefined;
  if (typeof value.key === "string") return { key: value.key };
  if (Array.isArray(value.tags)) return { tags: value.tags.map(String) };
  return typeof value.echo === "string" ? { echo: value.echo } : undefined;
}
