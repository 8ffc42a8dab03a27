import { isFunction, propertyAt, propertyOf } from "../core/base/values.js";

type Client = Record<PropertyKey, unknown>;

/** A request that never left this process, so the store cannot have acted on it. */
export class NotSent extends Error {}

/** A store can never work with its client. The message names the cause and the way round. */
export class UnsupportedClient extends NotSent {}

export function isInLegacyMode(client: Client): boolean {
  return propertyAt(client, "options", "legacyMode") === true;
}

/** Why a client cannot serve a store, if its shape shows that. */
export function unsupportedByShape(client: Client): UnsupportedClient | undefined {
  if (isInLegacyMode(client)) {
    return new UnsupportedClient(
      "a node-redis client in legacyMode gives its replies to callbacks. Give the store a client without legacyMode.",
    );
  }
  // node-redis 5 dropped commandsExecutor.
  if (isFunction(client.getSlotMaster) && isFunction(client.commandsExecutor)) {
    return new UnsupportedClient(
      "a node-redis 4 Cluster client sends scripts to the wrong shard. Upgrade to node-redis 5 or later.",
    );
  }
  return undefined;
}

/** Why a client cannot serve a store, if one of its errors shows that. ioredis does not tell its version. */
export function unsupportedByError(error: unknown): UnsupportedClient | undefined {
  if (!String(propertyOf(error, "message")).startsWith("All keys in the pipeline"))
    return undefined;
  return new UnsupportedClient(
    "auto-pipelining on a Cluster of ioredis 5.10 or earlier sends scripts to the wrong shard. Upgrade to ioredis 5.11 or later, or turn enableAutoPipelining off.",
    { cause: error },
  );
}
