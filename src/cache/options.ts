import { readOption } from "../core/base/options.js";
import { injectable, rule, type Rule } from "../core/base/rules.js";
import type { Method } from "../core/base/types.js";
import { isFunction } from "../core/base/values.js";
import { MAX_KEY_LENGTH } from "../core/call/store-timeout.js";
import type { CacheStore } from "./cache-store.js";

/** How long a store may take to answer, in milliseconds, unless the decorator says otherwise. */
export const STORE_TIMEOUT = 250;

export const storeOption = injectable<CacheStore>("a store such as memoryStore()", (value) =>
  ["read", "write", "release", "delete", "invalidate"].every((name) => isFunction(value[name])),
);

const strings = rule<readonly string[]>(
  "an array of strings",
  (value) => Array.isArray(value) && value.every((tag) => typeof tag === "string"),
);

/** The user's tags, set apart from the one that each `@cached` name has. */
function storedTags(value: unknown): string[] {
  return strings(value).map((tag) => {
    if (tag.length > MAX_KEY_LENGTH) {
      throw new RangeError(`must each be at most ${MAX_KEY_LENGTH} characters`);
    }
    return `tag:${tag}`;
  });
}

export type TagsOf = (owner: string, self: unknown, args: readonly unknown[]) => string[];

export const tagsOption: Rule<TagsOf> = (value) => {
  if (isFunction(value)) {
    return (owner, self, args) =>
      readOption(
        owner,
        "tags",
        storedTags,
        Reflect.apply<unknown, readonly unknown[], unknown>(value as Method, self, args),
      );
  }
  const fixed = storedTags(value);
  return () => fixed;
};
