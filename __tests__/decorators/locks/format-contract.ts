import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { byValue, configure } from "wrapkit";
import { memoryLogger } from "../../support/helpers.js";
import { finished, lock, once, writeSample } from "./formats/sample.js";
import { outcome } from "./setup.js";

// Each file in formats/ is a dump of the stores as a release left them. They are never edited.
const dumpOf = (version) =>
  JSON.parse(readFileSync(join(__dirname, `formats/${version}.json`), "utf8"));

const hashOf = (...values) =>
  createHash("sha256")
    .update(byValue(...values))
    .digest("base64url");

/** `open` gives an empty `store`, with `load(records)` and `read()` for its raw records. */
export function formatContract(kind, open) {
  beforeEach(() => configure({ logger: memoryLogger() }));
  const ran = () => "ran again";

  test.each(["1"])("records in format %s are replayed and respected", async (version) => {
    const { store, load } = await open();
    await load(dumpOf(version)[kind]);
    for (const { args, key, result, replay = result } of Object.values(finished))
      expect(await outcome(once(store, ran, key)(...args))).toStrictEqual(replay);
    const { args, key } = finished.request;
    expect(await outcome(once(store, ran, key)({ ...args[0], query: {} }))).toBe("KEY_REUSED");
    expect(await outcome(once(store, ran)("running"))).toBe("LOCKED");
    expect(await outcome(lock(store, ran)("held"))).toBe("LOCKED");
    expect(await outcome(lock(store, ran)("kept"))).toBe("LOCKED");
    expect(await lock(store, ran)("free")).toBe("ran again");
  });

  test("this release writes format 1", async () => {
    const { store, read } = await open();
    const records = await writeSample(store, read);
    const byKey = (a, b) => (a.key < b.key ? -1 : 1);
    expect(records.sort(byKey)).toEqual(
      dumpOf("1")[kind].map((record) => ({ ...record, token: expect.stringMatching(/./) })),
    );
    expect(new Set(records.map(({ token }) => token)).size).toBe(records.length);
  });

  test("format 1 has the hashes that docs/lock-format.md describes", () => {
    const recordOf = (...values) =>
      dumpOf("1")[kind].find(({ key }) => key.endsWith(hashOf(...values)));
    const [{ params, query, body }] = finished.request.args;
    expect(recordOf("idempotent", "orders.place", "plain").fingerprint).toBe(hashOf("plain"));
    expect(recordOf("idempotent", "orders.place", ["ada", "8e03978e"]).fingerprint).toBe(
      hashOf({ params, query, body }),
    );
    expect(recordOf("exclusive", "orders.archive", "kept")).toMatchObject({
      fingerprint: "",
      result: "1-",
    });
  });

  test.each(["", "9v2j:1", "1v2j:{", "1v9z:1", "1r{", "junk"])(
    "the result %j cannot be read, and is no reason to run again",
    async (result) => {
      const { store, load } = await open();
      await load(dumpOf("1")[kind].map((record) => ({ ...record, result })));
      expect(await outcome(once(store, ran)("plain"))).toBe("RESULT_UNAVAILABLE");
    },
  );
}
