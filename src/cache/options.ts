import { lateRule, readOption, rule, syncAnswer, type Rule } from "../core/base/options.js";
import { injectable } from "../core/base/rules.js";
import { isFunction, propertyOf } from "../core/base/values.js";
import { MAX_KEY_LENGTH } from "../stores/store-timeout.js";
import type { CacheStore } from "./cache-store.js";
import { userTag } from "./tags.js";

/** How long a store may take to answer, in milliseconds, unless the decorator says otherwise. */
export const STORE_TIMEOUT = 250;

export const A_STORE = "a store such as memoryStore()";

export function isStore(value: unknown): value is CacheStore {
  return ["read", "write", "release", "delete", "invalidate"].every((name) =>
    isFunction(propertyOf(value, name)),
  );
}

export const storeOption = injectable<CacheStore>(A_STORE, isStore);

const strings = rule<readonly string[]>(
  "an array of strings",
  (value) => Array.isArray(value) && value.every((tag) => typeof tag === "string"),
);

/** Checks the tags of an entry, and gives them as a store sees them. */
function tagsToStore(value: unknown): string[] {
  return strings(value).map((tag) => {
    if (tag.length > MAX_KEY_LENGTH) {
      throw new RangeError(`must each be at most ${MAX_KEY_LENGTH} characters`);
    }
    return userTag(tag);
  });
}

/** The same for tags to invalidate. One that is too long is on no entry, and must not stop the others. */
export function tagsToRemove(value: unknown): string[] {
  return tagsToStore(strings(value).filter((tag) => tag.length <= MAX_KEY_LENGTH));
}

/** A `tags` option. Asking and checking are apart, since a hit in memory only compares the answer with its entry's tags. */
export interface TagsOption {
  ask(self: unknown, args: readonly unknown[]): unknown;
  /** Checks an answer, and gives the tags as a store sees them. */
  check(answer: unknown): string[];
}

function tagsRule(read: (value: unknown) => string[]): Rule<TagsOption> {
  return lateRule<TagsOption>((value, owner, name) => {
    if (isFunction(value)) {
      return {
        ask: (self, args) => Reflect.apply(value, self, args),
        check: (answer) => readOption(owner, name, read, syncAnswer(owner, name, answer)),
      };
    }
    const fixed = [...strings(value)];
    const stored = tagsToStore(fixed);
    return { ask: () => fixed, check: () => stored };
  });
}

export const tagsOption = tagsRule(tagsToStore);
export const tagsToRemoveOption = tagsRule(tagsToRemove);
