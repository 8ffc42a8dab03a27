import { promiseOf } from "../core/base/outcome.js";
import type { Method } from "../core/base/types.js";
import { isFunction, isObject, noop, propertyAt, propertyOf } from "../core/base/values.js";
import {
  isInLegacyMode,
  unsupportedByError,
  unsupportedByShape,
  type UnsupportedClient,
} from "./unsupported-clients.js";

/** An ioredis or a node-redis client: alone, under Sentinel, for a Cluster, or node-redis's pool. */
export type RedisClient =
  | { readonly status: string; call: (...args: never) => unknown }
  | { readonly isReady: boolean; sendCommand: (...args: never) => unknown }
  | { readonly isOpen: boolean; sendCommand: (...args: never) => unknown };

type Client = Record<PropertyKey, unknown>;

export function isIoredis(client: Client): boolean {
  return isFunction(client.call) && "status" in client;
}

export function isRedisClient(client: unknown): client is Client {
  if (!isObject(client)) return false;
  return (
    isIoredis(client) ||
    (isFunction(client.sendCommand) && ("isReady" in client || "isOpen" in client))
  );
}

export function callMethod(client: Client, name: string, ...args: unknown[]): Promise<unknown> {
  return promiseOf(client[name] as Method, client, args);
}

/** Each script's SHA-1, from when it has been computed. Without Web Crypto it never is. */
const digests = new Map<string, string | undefined>();

function digestOf(script: string): string | undefined {
  if (!digests.has(script)) {
    digests.set(script, undefined);
    const compute = async (): Promise<void> => {
      const bytes = new Uint8Array(
        await crypto.subtle.digest("SHA-1", new TextEncoder().encode(script)),
      );
      digests.set(script, Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(""));
    };
    compute().catch(noop);
  }
  return digests.get(script);
}

/** Runs scripts on a client of either library. Scripts always reach a master, never a lagging replica. */
export class RedisConnection {
  /** Why no read is sent, once that is known. Removals are still tried, for other processes' sake. */
  unsupported: UnsupportedClient | undefined;
  readonly #isIoredis: boolean;
  #mayUseDigests = true;

  constructor(readonly client: Client) {
    this.#isIoredis = isIoredis(client);
    this.unsupported = unsupportedByShape(client);
  }

  get isAutoPipelining(): boolean {
    return Boolean(propertyAt(this.client, "options", "enableAutoPipelining"));
  }

  get isCluster(): boolean {
    return this.client.isCluster === true || "masters" in this.client;
  }

  /** Whether the client may send a plain read to a replica, or answer it from a cache of its own. */
  get mayReadCopies(): boolean {
    const { client } = this;
    if (this.#isIoredis)
      return (propertyAt(client, "options", "scaleReads") ?? "master") !== "master";
    // node-redis's Sentinel client does not show whether it has a pool of replicas.
    const isSentinel = "getSentinelNode" in client;
    return Boolean(
      isSentinel || client.clientSideCache || propertyAt(client, "_options", "useReplicas"),
    );
  }

  /** What the client puts in front of each key. node-redis has no public way to tell. */
  get keyPrefix(): string {
    return String(
      (this.#isIoredis
        ? propertyAt(this.client, "options", "keyPrefix")
        : this.client._keyPrefix) ?? "",
    );
  }

  /** Whether a command would only wait in the client's queue. */
  get isDown(): boolean {
    const { client } = this;
    return this.#isIoredis
      ? client.status === "reconnecting" || client.status === "close" || client.status === "end"
      : !(client.isReady ?? client.isOpen);
  }

  /** Sends a whole script, so that it keeps its place among the client's commands. */
  run(script: string, keys: readonly string[], args: readonly string[]): Promise<unknown> {
    return this.#send("eval", script, keys, args).catch((error: unknown) => this.#fail(error));
  }

  /** Sends only a script's digest. If Redis lacks the script it is sent again, and later commands may overtake it. */
  runCached(script: string, keys: readonly string[], args: readonly string[]): Promise<unknown> {
    const digest = this.#mayUseDigests && digestOf(script);
    if (!digest) return this.run(script, keys, args);
    return this.#send("evalSha", digest, keys, args).catch((error: unknown) => {
      const message = String(propertyOf(error, "message"));
      // A user's permissions, or a proxy, may allow EVAL and not EVALSHA.
      if (/'evalsha'/i.test(message)) this.#mayUseDigests = false;
      else if (!message.includes("NOSCRIPT")) this.#fail(error);
      return this.run(script, keys, args);
    });
  }

  /** Reads fields of a hash. Unlike a script, this may be answered by a replica. */
  fieldsOf(key: string, names: readonly string[]): Promise<unknown> {
    return callMethod(this.client, this.#isIoredis ? "hmget" : "hmGet", key, names);
  }

  #fail(error: unknown): never {
    const cause = unsupportedByError(error);
    this.unsupported ??= cause;
    throw cause ?? error;
  }

  #send(
    command: "eval" | "evalSha",
    script: string,
    keys: readonly string[],
    args: readonly string[],
  ): Promise<unknown> {
    const { client } = this;
    // Such a client would give no reply, and a removal would pass for confirmed.
    if (this.unsupported && isInLegacyMode(client)) return Promise.reject(this.unsupported);
    // node-redis adds its keyPrefix, and finds a Cluster's node, only for a command called by name.
    if (!this.#isIoredis && isFunction(client[command])) {
      return callMethod(client, command, script, { keys, arguments: args });
    }
    const all = [script, String(keys.length), ...keys, ...args];
    if (!this.#isIoredis) return callMethod(client, "sendCommand", [command.toUpperCase(), ...all]);
    // The auto-pipelining of ioredis 4 loses the name that `call` is given, and throws where nobody can catch it.
    return this.isAutoPipelining
      ? callMethod(client, command.toLowerCase(), all)
      : callMethod(client, "call", command.toLowerCase(), all);
  }
}
