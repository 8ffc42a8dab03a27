/// <reference lib="esnext.decorators" preserve="true" />
import "../../src/core/symbol-metadata.js";

export { cached } from "./cached.js";
export type { CachedControls, CachedOptions, Codec } from "./cached.js";
export { invalidates } from "./invalidates.js";
export { memoryStore } from "../../src/adapters/stores/memory-store.js";
export { redisStore } from "../../src/adapters/stores/redis-store.js";
export type { CacheStore } from "../../src/core/cache-store.js";
