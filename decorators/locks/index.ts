/// <reference lib="esnext.decorators" preserve="true" />
import "../../src/core/define/symbol-metadata.js";

export { exclusive } from "./exclusive.js";
export { idempotent } from "./idempotent.js";
export type { LockStore } from "../../src/locks/lock-store.js";
export { memoryLocks } from "../../src/locks/memory-locks.js";
export { postgresLocks } from "../../src/locks/postgres-locks.js";
export type { PostgresLocks } from "../../src/locks/postgres-locks.js";
export { redisLocks } from "../../src/locks/redis-locks.js";
export { LockError } from "../../src/stores/lock-error.js";
