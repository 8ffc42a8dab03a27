// Faults that Redis's own processes go through. `pass` lets some traffic go by between the steps.
import { Redis } from "ioredis";
import { eventually, host, startRedis } from "./redis.js";

const offsetOf = (server) =>
  Number(/master_repl_offset:(\d+)/.exec(server.cli("info", "replication"))[1]);

/** A master and a replica under a Sentinel, which fails over only when it is told to. */
export async function startReplicated() {
  const master = await startRedis(["repl-diskless-sync-delay 0"]);
  const replica = await startRedis([`replicaof ${host} ${master.port}`]);
  await eventually(() => master.cli("info", "replication").includes("state=online"));
  const sentinel = await startRedis(
    [`sentinel monitor main ${host} ${master.port} 1`],
    ["--sentinel"],
  );
  return {
    port: sentinel.port,
    stop: () => Promise.all([master, replica, sentinel].map((server) => server.stop())),
    async failOver(pass) {
      // A failover that loses writes can undo an invalidation, so the replica catches up first.
      master.cli("client", "pause", 60_000, "write");
      const offset = offsetOf(master);
      await eventually(() => offsetOf(replica) >= offset);
      await master.kill();
      await pass();
      await eventually(() => sentinel.cli("sentinel", "failover", "main") === "OK");
      await eventually(() =>
        sentinel.cli("sentinel", "get-master-addr-by-name", "main").endsWith(`${replica.port}`),
      );
    },
  };
}

/** Moves to one shard the slots of up to `count` keys of each other shard. Gives how many keys moved. */
export async function reshard([target, ...sources], count, pass) {
  // Shards that still share an epoch could disagree on who owns a slot.
  await eventually(() =>
    [target, ...sources].every((shard) => {
      const nodes = shard.cli("cluster", "nodes").split("\n");
      return new Set(nodes.map((line) => line.split(" ")[6])).size === sources.length + 1;
    }),
  );
  const [to, ...others] = [target, ...sources].map(({ port }) => new Redis({ host, port }));
  let moved = 0;
  try {
    const toId = await to.cluster("MYID");
    for (const from of others) {
      const keys = (await from.keys("*")).sort();
      const picked = keys.filter((_, index) => index % Math.ceil(keys.length / count) === 0);
      const slots = new Set(await Promise.all(picked.map((key) => from.cluster("KEYSLOT", key))));
      for (const slot of slots) {
        await to.cluster("SETSLOT", slot, "IMPORTING", await from.cluster("MYID"));
        await from.cluster("SETSLOT", slot, "MIGRATING", toId);
      }
      await pass();
      for (const slot of slots) {
        for (let held; (held = await from.cluster("GETKEYSINSLOT", slot, 1)).length > 0; moved++)
          await from.migrate(host, target.port, held[0], 0, 10_000);
      }
      await pass();
      for (const slot of slots)
        for (const node of [to, ...others]) await node.cluster("SETSLOT", slot, "NODE", toId);
    }
  } finally {
    for (const node of [to, ...others]) node.disconnect();
  }
  return moved;
}

export async function hang(shard, pass) {
  shard.signal("SIGSTOP");
  try {
    await pass();
  } finally {
    shard.signal("SIGCONT");
  }
}
