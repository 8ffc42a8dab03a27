import { circuitBreaker, CircuitOpenError, ForbiddenError, retry } from "wrapkit";
import { TransactionError } from "wrapkit/db";

const error = (fields) => Object.assign(new Error("failed"), fields);
const failure = (code, cause) => new TransactionError(code, "Orders.place", { cause });

test.each([
  ["pg's conflict", error({ code: "40001" }), true, false],
  ["drizzle's deadlock", error({ cause: error({ code: "40P01" }) }), true, false],
  ["TypeORM's constraint", error({ driverError: { code: "23503" } }), true, false],
  ["Sequelize's constraint", error({ parent: { code: "23505" } }), true, false],
  ["Prisma's conflict", error({ code: "P2034" }), true, false],
  [
    "Prisma's raw query",
    error({ code: "P2010", meta: { driverAdapterError: { cause: { originalCode: "40001" } } } }),
    true,
    false,
  ],
  ["MySQL's lock wait", error({ errno: 1205, sqlState: "HY000" }), true, false],
  ["MySQL's foreign key", error({ errno: 1452, sqlState: "23000" }), true, false],
  ["MongoDB's duplicate", error({ code: 11000 }), true, false],
  ["MongoDB's conflict", error({ errorLabels: ["TransientTransactionError"] }), true, false],
  ["SQLite's busy file", error({ code: "SQLITE_BUSY_SNAPSHOT" }), true, false],
  [
    "MongoDB's lost connection",
    error({ name: "MongoNetworkError", errorLabels: ["TransientTransactionError"] }),
    true,
    true,
  ],
  ["a server that shuts down", error({ code: "57P01" }), true, true],
  ["a web API's code", error({ code: "23505", status: 503 }), true, true],
  ["a rollback with no cause", failure("ROLLED_BACK"), true, true],
  ["a rollback for a constraint", failure("ROLLED_BACK", error({ code: "23505" })), true, false],
  [
    "a rollback for a caller's fault",
    failure("ROLLED_BACK", new ForbiddenError("a")),
    false,
    false,
  ],
  [
    "a rollback for an open circuit",
    failure("ROLLED_BACK", new CircuitOpenError("a", 1)),
    false,
    true,
  ],
  ["an unknown commit", failure("COMMIT_UNKNOWN", error({ name: "AbortError" })), false, true],
  ["an unknown commit as a cause", error({ cause: failure("COMMIT_UNKNOWN") }), false, true],
  ["an ended transaction", failure("TRANSACTION_ENDED"), false, false],
])("how @retry and a breaker judge %s", async (_, thrown, isRetried, isCounted) => {
  const body = jest.fn(() => Promise.reject(thrown));
  await expect(retry({ attempts: 2, delay: 0 })(body)()).rejects.toBe(thrown);
  const runs = body.mock.calls.length;
  const guarded = circuitBreaker({ failures: 1 })(body);
  await expect(guarded()).rejects.toBe(thrown);
  expect([runs === 2, circuitBreaker.of(guarded).state === "open"]).toEqual([isRetried, isCounted]);
});
