/// <reference lib="esnext.decorators" preserve="true" />
import "../../src/core/define/symbol-metadata.js";

export { transactional } from "./transactional.js";
export { database } from "../../src/db/database.js";
export type { Database, DatabaseAdapter } from "../../src/db/database.js";
export { pgDatabase } from "../../src/db/adapters/pg.js";
export type { PgOptions } from "../../src/db/adapters/pg.js";
export { afterCommit, outsideTransaction } from "../../src/db/scope.js";
export { TransactionError } from "../../src/db/transaction-error.js";
