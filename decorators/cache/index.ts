/// <reference lib="esnext.decorators" preserve="true" />
import "../../src/core/define/symbol-metadata.js";

export { cached } from "./cached.js";
export type { CachedControls, CachedOptions } from "./cached.js";
export type { Codec } from "../../src/stores/codec.js";
export { invalidate } from "./invalidate.js";
export { invalidates } from "./invalidates.js";
export { memoryStore } from "../../src/cache/memory/memory-store.js";
export { redisStore } from "../../src/cache/redis/redis-store.js";
export type { CacheStore } from "../../src/cache/cache-store.js";
