/** FNV-1a, in base 36. It is part of the stored format, so it cannot change. */
export function hashOf(text: string): string {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return (hash >>> 0).toString(36);
}

/** Tells sets of tags apart, whatever their order. */
export function hashOfTags(tags: readonly string[]): string {
  return hashOf(JSON.stringify([...new Set(tags)].sort()));
}
