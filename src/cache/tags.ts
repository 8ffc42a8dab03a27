/** The tag that every entry of one `@cached` name has, by which they are all removed. */
export function nameTag(name: string): string {
  return `name:${name}`;
}

/** Keeps a user's tag from equalling a {@link nameTag}. */
const USER = "tag:";

/** A user's tag as a store sees it. */
export function userTag(tag: string): string {
  return USER + tag;
}

/** The user's tags among a store's, as the user gave them. */
export function userTagsIn(tags: readonly string[]): string[] {
  return tags.filter((tag) => tag.startsWith(USER)).map((tag) => tag.slice(USER.length));
}

/** Whether two lists are equal item by item. */
export function isSameList(some: readonly unknown[], others: readonly unknown[]): boolean {
  if (some.length !== others.length) return false;
  for (let index = 0; index < some.length; index++) if (some[index] !== others[index]) return false;
  return true;
}

/** Whether two lists hold the same tags, whatever their order and repeats. */
export function areSameTags(some: readonly string[], others: readonly string[]): boolean {
  if (isSameList(some, others)) return true;
  const set = new Set(some);
  return set.size === new Set(others).size && others.every((tag) => set.has(tag));
}
