import { drain } from "wrapkit";
import { cached, invalidate } from "wrapkit/cache";
import { memoryLogger, sleep } from "./helpers.js";
import { eventually } from "./redis.js";

const IDS = Array.from({ length: 16 }, (_, id) => id);
const groupOf = (id) => id % 4;

/** Gives whole numbers below a bound, the same for each seed. */
export function randomFrom(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  return (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}

/**
 * The reads that break the cache's promise. A read gives a version that its row has had, and none
 * from before a write whose invalidation had, when the read began:
 * - ended in the same process, confirmed or not; or
 * - been confirmed to any process, unless the reader keeps local copies.
 */
export function violationsIn({ reads, writes }) {
  return reads.flatMap((read) => {
    const { id, row, began, reader } = read;
    if (row?.id !== id || !(row.version <= read.newest)) return [{ read }];
    const missed = writes.find(
      (write) =>
        write.versions[id] > row.version &&
        (write.writer === reader ? write.ended < began : !read.isLocal && write.confirmed < began),
    );
    return missed ? [{ read, missed }] : [];
  });
}

/** Processes that read and write the same rows, each through its own store, and a record of what they saw. */
export class History {
  reads = [];
  writes = [];
  #versions = IDS.map(() => 0);
  #clock = 0;
  #isRunning = false;
  #workers = [];
  #seed;
  #fleet;

  /** The seed fixes what each worker does. The servers decide how the workers interleave. */
  constructor(seed, processes) {
    this.#seed = seed;
    const random = randomFrom(seed);
    this.#fleet = processes.map(({ store, isLocal = false }, index) => {
      const find = cached({
        name: "rows",
        ttl: "1h",
        stale: "1h",
        lockTtl: 500,
        // Odd rows soon go stale, so that refreshes race with the writes too.
        keep: ({ id }) => id % 2 === 0 || 30,
        tags: (id) => [`row:${id}`, `group:${groupOf(id)}`],
        store,
        logger: memoryLogger(),
      })(async (id) => {
        const version = this.#versions[id];
        await sleep(random(10));
        return { id, version };
      });
      return { index, store, isLocal, find };
    });
  }

  async #read({ index, isLocal, find }, id) {
    const began = this.#clock++;
    const row = await find(id).catch(String);
    this.reads.push({ reader: index, isLocal, id, row, began, newest: this.#versions[id] });
    return row;
  }

  async #write({ index, store, find }, id, how) {
    const ids = how === "group" ? IDS.filter((other) => groupOf(other) === groupOf(id)) : [id];
    const versions = Object.fromEntries(ids.map((each) => [each, ++this.#versions[each]]));
    const removal =
      how === "delete"
        ? cached.of(find).delete(id)
        : invalidate(store, [how === "group" ? `group:${groupOf(id)}` : `row:${id}`]);
    const isConfirmed = await removal.then(
      () => true,
      () => false,
    );
    const ended = this.#clock++;
    const confirmed = isConfirmed ? ended : Infinity;
    this.writes.push({ writer: index, how, versions, ended, confirmed });
  }

  start() {
    this.#isRunning = true;
    this.#workers = [...this.#fleet, ...this.#fleet, ...this.#fleet].map(async (process, index) => {
      const random = randomFrom(this.#seed * 100 + index);
      while (this.#isRunning) {
        const [id, how] = [random(IDS.length), ["row", "group", "delete"][random(20)]];
        await (how ? this.#write(process, id, how) : this.#read(process, id));
        await sleep(random(8));
      }
    });
  }

  /** Lets some traffic go by. It is counted, not timed, so that a busy machine sees as much. */
  pass = async (writes = 40) => {
    const goal = this.writes.length + writes;
    await eventually(() => this.writes.length >= goal);
  };

  /** Waits until every process gets hits from its store. */
  async caching() {
    const hits = () => this.#fleet.map(({ find }) => cached.of(find).info().hits);
    const before = hits();
    await eventually(() => hits().every((count, index) => count > before[index] + 20));
  }

  async stop() {
    this.#isRunning = false;
    await Promise.all(this.#workers);
  }

  /** Ends the traffic. Each failed invalidation must then arrive, and so counts as confirmed for the last reads. */
  async settle() {
    await this.stop();
    if (!(await drain({ timeout: "15s" }))) throw new Error("An invalidation never arrived");
    const now = this.#clock++;
    for (const write of this.writes) write.confirmed = Math.min(write.confirmed, now);
    await this.#readAll();
  }

  /** Waits until local copies too have the newest rows. */
  async converge() {
    await eventually(async () =>
      (await this.#readAll()).every(({ id, version }) => version === this.#versions[id]),
    );
  }

  #readAll() {
    return Promise.all(this.#fleet.flatMap((process) => IDS.map((id) => this.#read(process, id))));
  }
}
