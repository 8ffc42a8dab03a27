import { Pool } from "pg";
import { configure, drain } from "wrapkit";
import { database, pgDatabase } from "wrapkit/db";
import { memoryLogger } from "../../support/helpers.js";
import { startLink, startPostgres } from "../../support/postgres.js";

/** A driver's transaction function, as most are: it takes any answer to COMMIT for a success. */
async function transaction(pool, work, { isolation = "read committed" } = {}) {
  const client = await pool.connect();
  const ignore = () => {};
  client.on("error", ignore);
  let failed = false;
  try {
    await client.query(`BEGIN ISOLATION LEVEL ${isolation}`);
    await work(client);
    await client.query("COMMIT");
  } catch (error) {
    failed = await client.query("ROLLBACK").then(
      () => false,
      () => true,
    );
    throw error;
  } finally {
    client.release(failed);
    client.off("error", ignore);
  }
}

export const adapters = {
  pgDatabase,
  database: (pool) =>
    database(
      pool.on("error", () => {}),
      {
        begin: (work, options) => transaction(pool, work, options),
        query: (handle, [text]) => handle.query(text),
      },
    ),
};

/** A real server for the file, and for each test an empty table `items` and a pool behind a link that can fail. */
export function usePostgres() {
  const it = {
    /** The rows that are committed. */
    stored: async () =>
      (await it.admin.query("select name from items order by name")).rows.map(({ name }) => name),
  };
  beforeAll(async () => {
    it.server = await startPostgres();
    it.link = await startLink(it.server.config);
    it.admin = new Pool(it.server.config);
  });
  beforeEach(async () => {
    it.pool = new Pool({ ...it.link.config, application_name: "subject" });
    configure({ logger: (it.logger = memoryLogger()) });
    await it.admin.query(
      "drop table if exists items; create table items (name text, code int unique deferrable initially deferred)",
    );
  });
  afterEach(async () => {
    it.link.fault = () => undefined;
    expect(await drain({ timeout: "20s" })).toBe(true);
    expect(it.pool.totalCount - it.pool.idleCount).toBe(0);
    await it.pool.end();
  });
  afterAll(async () => {
    await it.admin.end();
    await it.link.stop();
    await it.server.stop();
  });
  return it;
}

export const codeOf = (promise) =>
  promise.then(
    () => "resolved",
    (error) => error?.code ?? error,
  );
