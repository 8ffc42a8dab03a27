// Transactions on a real PostgreSQL, and batches.
import { findAsync, instance, KIT, wrapkit } from "./parts.js";

const POOL = `import pg from "pg";
  const pool = new pg.Pool(JSON.parse(process.env.BENCH_POSTGRES));
  await pool.query("drop table if exists counts; create table counts as select 'key-' || n as key, 0 as n from generate_series(0, 255) as n; create index on counts (key)");`;
const statements = (handle) => `
  const { rows } = await ${handle}.query("select n from counts where key = $1", [key]);
  await ${handle}.query("update counts set n = $2 where key = $1", [key, rows[0].n + 1]);`;

const LOAD =
  "const load = (keys) => { const found = new Map(); for (const key of keys) found.set(key, key.length); return found; };";
const dataloader = (name, call) => ({
  name,
  imports: `import DataLoader from "dataloader"; ${LOAD}`,
  subject: `new DataLoader(async (keys) => { const found = load(keys); return keys.map((key) => found.get(key)); }, { cache: false, maxBatchSize: 100 })`,
  call,
});
const batches = (callers) => ({
  work: `\`@batched\`, a key of ${callers.toLocaleString("en")} callers`,
  peers: ["dataloader"],
  awaits: true,
  callers,
  keys: callers * 8,
  copies: 3,
  cases: [
    wrapkit(instance("@kit.batched async many(keys) { return load(keys); }"), {
      imports: `${KIT} ${LOAD}`,
      call: "(await it.many([key])).get(key)",
    }),
    dataloader("dataloader", "(await it.loadMany([key]))[0]"),
    dataloader("its load of one key", "it.load(key)"),
  ],
});

/** A database whose driver does nothing, so that only wrapkit's time is left. Making it follows calls. */
const IDLE_DATABASE = `${KIT} import { database, transactional } from "../../dist/node/db.js";
  const db = database({}, { begin: (work) => work({}), query: false });`;

export const groups = [
  {
    work: "`@retry`, with calls followed",
    peers: ["not followed"],
    awaits: true,
    cases: [
      wrapkit(instance(findAsync("@kit.retry")), { imports: `${KIT} kit.followCalls();` }),
      wrapkit(instance(findAsync("@kit.retry")), { name: "not followed" }),
    ],
  },
  {
    work: "`@retry @timeout @transactional`, on a driver that does nothing",
    awaits: true,
    cases: [
      wrapkit(instance(findAsync('@kit.retry @kit.timeout("10s") @transactional(db)')), {
        imports: IDLE_DATABASE,
      }),
    ],
  },
  {
    work: "`@transactional`, a read and a write",
    peers: ["by hand"],
    awaits: true,
    copies: 1,
    cases: [
      wrapkit(
        instance(`@transactional(db) async find(key) { ${statements("db.current")} return 1; }`),
        {
          imports: `${POOL} import { pgDatabase, transactional } from "../../dist/node/db.js"; const db = pgDatabase(pool);`,
        },
      ),
      {
        name: "by hand",
        imports: POOL,
        subject: instance(`async find(key) {
          const client = await pool.connect();
          try {
            await client.query("BEGIN"); ${statements("client")} await client.query("COMMIT");
            return 1;
          } catch (error) {
            await client.query("ROLLBACK");
            throw error;
          } finally {
            client.release();
          }
        }`),
      },
    ],
  },
  ...[100, 10_000].map(batches),
];
