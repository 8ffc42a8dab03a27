import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildSync } from "esbuild";
import * as current from "wrapkit/cache";
import { deferred } from "../support/helpers.js";
import { root } from "../support/process.js";
import { clientPool } from "../support/redis-clients.js";
import { startAlone, startCluster } from "../support/redis.js";

/** The commits of earlier releases, by the format that they store. */
const RELEASES = { 1: "38feb49", 2: "8234ee9" };

const folder = mkdtempSync(join(tmpdir(), "wrapkit-release-"));
const clients = clientPool();

function build(commit) {
  const archive = execFileSync(
    "git",
    ["archive", `--prefix=${commit}/`, commit, "src", "decorators"],
    {
      cwd: root,
      maxBuffer: 1e8,
    },
  );
  execFileSync("tar", ["-x", "-C", folder], { input: archive });
  const outfile = join(folder, `${commit}.cjs`);
  buildSync({
    entryPoints: [join(folder, commit, "decorators/cache/index.ts")],
    bundle: true,
    platform: "node",
    nodePaths: [join(root, "node_modules")],
    outfile,
  });
  return jest.requireActual(outfile);
}

let released, alone, cluster;
beforeAll(async () => {
  released = { 1: build(RELEASES[1]), 2: build(RELEASES[2]) };
  [alone, cluster] = await Promise.all([startAlone(), startCluster()]);
});
afterAll(async () => {
  await clients.close();
  await Promise.all([alone.stop(), cluster.stop()]);
  rmSync(folder, { recursive: true });
});

let tests = 0;

describe.each([
  [1, "ioredis", { keyPrefix: "app:" }, ""],
  [1, "node-redis", {}, ""],
  [1, "ioredis on a Cluster", {}, "{shop}"],
  [2, "ioredis", { keyPrefix: "app:" }, ""],
  [2, "node-redis", { keyPrefix: "app:" }, ""],
  [2, "ioredis on a Cluster", {}, ""],
  [2, "node-redis on a Cluster", {}, ""],
])("code of format %d and new code side by side on %s", (format, kind, options, hashTag) => {
  let versions, row, runs;
  beforeEach(async () => {
    const client = await clients.connect(
      kind,
      (kind.includes("Cluster") ? cluster : alone).port,
      options,
    );
    const prefix = `${hashTag}${tests++}:`;
    const service = ({ cached, invalidates, redisStore }, more) => {
      const common = { store: redisStore(client, { prefix }), storeTimeout: "10s", tags: ["rows"] };
      const find = cached({ name: "rows", ttl: "1m", ...common, ...more })(
        async () => (runs++, row()),
      );
      return { find, controls: cached.of(find), save: invalidates(common)(async () => {}) };
    };
    versions = { old: service(released[format]), new: service(current, { staleIfError: "1h" }) };
    runs = 0;
  });

  test.each([[{ id: 1 }], [{ at: new Date(5) }]])(
    "both read %j rightly, and stop reloading it",
    async (value) => {
      row = () => value;
      for (const name of ["new", "old", "new", "old", "new"])
        expect(await versions[name].find()).toEqual(value);
      // Format 1 code cannot read the newer entry, and replaces it once.
      expect(runs).toBe(format === 1 ? 2 : 1);
    },
  );

  describe.each([
    ["old", "new"],
    ["new", "old"],
  ])("%s code reads and %s code writes", (reader, writer) => {
    test.each([
      ["a tag", ({ save }) => save()],
      ["delete", ({ controls }) => controls.delete()],
      ["clear", ({ controls }) => controls.clear()],
    ])("%s removes an entry, and voids a load under way", async (_, remove) => {
      const [started, slow] = [deferred(), deferred()];
      row = () => "first";
      await versions[reader].find();
      await remove(versions[writer]);
      row = () => (started.resolve(), slow.promise);
      const loading = versions[reader].find();
      await started.promise;
      await remove(versions[writer]);
      slow.resolve("second");
      row = () => "third";
      expect([await loading, await versions[reader].find(), await versions[writer].find()]).toEqual(
        ["second", "third", "third"],
      );
    });
  });
});
