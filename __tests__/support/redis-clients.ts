import { Cluster, Redis } from "ioredis";
import { createClient, createClientPool, createCluster, createSentinel } from "redis";
import { host } from "./redis.js";

const ignore = () => {};
const soon = () => 20;
/** With the default of 1 s, a busy machine can fail the connection to a Cluster. */
const slotsRefreshTimeout = 20_000;

async function ioredis(client) {
  await client.on("error", ignore).ping();
  return client;
}

async function nodeRedis(client) {
  await client.on("error", ignore).connect();
  return client;
}

const socket = (port) => ({ host, port, reconnectStrategy: soon });

/** For each kind of client: the topology that it needs, and how to connect one. */
export const clientKinds = {
  ioredis: [
    "alone",
    (port, options) => ioredis(new Redis({ host, port, retryStrategy: soon, ...options })),
  ],
  "ioredis under Sentinel": [
    "sentinel",
    (port, options) =>
      ioredis(new Redis({ sentinels: [{ host, port }], name: "main", ...options })),
  ],
  "ioredis on a Cluster": [
    "cluster",
    (port, options) =>
      ioredis(
        new Cluster([{ host, port }], {
          clusterRetryStrategy: soon,
          slotsRefreshTimeout,
          ...options,
        }),
      ),
  ],
  "node-redis": [
    "alone",
    (port, options) => nodeRedis(createClient({ socket: socket(port), ...options })),
  ],
  "node-redis's pool": [
    "alone",
    (port, options) => nodeRedis(createClientPool({ socket: socket(port), ...options })),
  ],
  "node-redis under Sentinel": [
    "sentinel",
    (port, options) =>
      nodeRedis(createSentinel({ name: "main", sentinelRootNodes: [{ host, port }], ...options })),
  ],
  "node-redis on a Cluster": [
    "cluster",
    (port, options) =>
      nodeRedis(
        createCluster({
          rootNodes: [{ socket: { host, port } }],
          defaults: { socket: { reconnectStrategy: soon } },
          ...options,
        }),
      ),
  ],
};

/** Makes clients, and closes them all on `close()`. */
export function clientPool() {
  const open = [];
  return {
    async connect(kind, port, options) {
      return open[open.push(await clientKinds[kind][1](port, options)) - 1];
    },
    close: () =>
      Promise.all(
        open
          .splice(0)
          .map((client) => ("status" in client ? client.disconnect() : client.destroy())),
      ),
  };
}
