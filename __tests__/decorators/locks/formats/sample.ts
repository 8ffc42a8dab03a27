import { idempotencyKey, reply } from "wrapkit/http";
import { exclusive, idempotent } from "wrapkit/locks";
import { plainSample, sample } from "../../cache/formats/sample.js";

const request = {
  params: { shop: "7" },
  query: { coupon: ["a", "b"] },
  body: { item: "book", count: 2 },
  headers: { "idempotency-key": '"8e03978e"' },
  user: { id: "ada" },
  raw: {},
  signal: new AbortController().signal,
};

const created = (headers) => reply({ at: new Date(5) }, { status: 201, headers });

/**
 * The calls that the dumps beside this file hold. Each has its arguments, what its method returned
 * and, where that differs, what a duplicate gets.
 */
export const finished = {
  plain: { args: ["plain"], result: plainSample.value },
  rich: { args: sample.args, result: sample.value },
  nothing: { args: ["nothing"], result: undefined },
  reply: {
    args: ["reply"],
    result: created({ location: "/orders/1", "set-cookie": "session=1" }),
    replay: created({ location: "/orders/1" }),
  },
  unstorable: { args: ["unstorable"], result: () => {}, replay: "RESULT_UNAVAILABLE" },
  request: { args: [request], result: "ordered", key: idempotencyKey(({ user }) => user.id) },
};

const patient = { storeTimeout: "20s", lease: "10m" };

export const once = (store, method, key = (id) => id) =>
  idempotent({ name: "orders.place", store, key, ...patient })(async (...args) => method(...args));

export const lock = (store, method, options) =>
  exclusive({ name: "orders.archive", store, key: (id) => id, wait: 0, ...patient, ...options })(
    async () => method(),
  );

/** Makes every record of a dump, and calls `read` while one lock is held and one call is running. */
export async function writeSample(store, read) {
  for (const { args, result, key } of Object.values(finished))
    await once(store, () => result, key)(...args);
  await lock(store, () => {}, { holdAtLeast: "10m" })("kept");
  let records;
  const running = once(store, async () => void (records = await read()));
  await lock(store, () => running("running"))("held");
  return records;
}
