// What databases' errors look like, through every driver. The table in docs/failures.md has to match this file.
import { isObject, propertyAt, withCauses } from "../core/base/values.js";
import { statusOf } from "./worth-retrying.js";

type Loose = Record<PropertyKey, unknown>;

/** An error, its causes, and the driver's errors that TypeORM, Sequelize and Prisma keep inside theirs. */
function partsOf(error: unknown): Loose[] {
  return withCauses(error)
    .flatMap((each) => [
      each,
      each.driverError,
      each.parent,
      each.meta,
      propertyAt(each, "meta", "driverAdapterError", "cause"),
    ])
    .filter(isObject)
    .filter((part) => !isFromWebApi(part));
}

/** Whether an error is a web API's, whose code may have five digits as a SQLSTATE does. */
function isFromWebApi(error: Loose): boolean {
  return statusOf(error) !== undefined && !("severity" in error || "sqlState" in error);
}

function codesOf({ code, originalCode, sqlState }: Loose): string[] {
  return [code, originalCode, sqlState].filter((each) => typeof each === "string");
}

/** The SQLSTATEs of a conflict and of a constraint, and then Prisma's, MySQL's and SQLite's codes. */
const CONFLICT_OR_CONSTRAINT =
  /^(40001|40P01|23[\dA-Z]{3}|P20(02|03|34)|ER_(LOCK_DEADLOCK|LOCK_WAIT_TIMEOUT|DUP_ENTRY|CHECK_CONSTRAINT_VIOLATED)|SQLITE_(BUSY|CONSTRAINT)\w*)$/;
const MYSQL_NUMBERS: readonly unknown[] = [1062, 1205, 1213];
const MONGO_DUPLICATE = 11000;

/** Whether a database refused work for a serialization failure, a deadlock or a constraint. It is healthy then. */
export function isConflictOrConstraint(error: unknown): boolean {
  return partsOf(error).some(
    (part) =>
      codesOf(part).some((code) => CONFLICT_OR_CONSTRAINT.test(code)) ||
      MYSQL_NUMBERS.includes(part.errno) ||
      part.code === MONGO_DUPLICATE ||
      // MongoDB gives its lost connections this label too.
      (Array.isArray(part.errorLabels) &&
        part.errorLabels.includes("TransientTransactionError") &&
        !/Network|ServerSelection/.test(String(part.name))),
  );
}

/** Whether an error has a code that fits a pattern, such as a SQLSTATE. */
export function hasDatabaseCode(error: unknown, pattern: RegExp): boolean {
  return partsOf(error).some((part) => codesOf(part).some((code) => pattern.test(code)));
}

const ANY_CODE =
  /^((\d[\dA-Z]|F0|HV|HY|P\d|XX)[\dA-Z]{3}|(ER|SQLITE)_\w+|CONNECTION_(CLOSED|DESTROYED|ENDED))$/;

export function isDatabaseError(error: unknown): boolean {
  return (
    isConflictOrConstraint(error) ||
    hasDatabaseCode(error, ANY_CODE) ||
    partsOf(error).some(
      (part) =>
        "driverError" in part ||
        /^(Sequelize|Prisma|Mongo|Knex|QueryRunner)/.test(String(part.name)) ||
        // pg gives a lost connection no code, and Knex puts the statement in front of pg's message.
        /(^| - )Connection terminated|is not queryable$/.test(String(part.message)),
    )
  );
}

/** Whether Postgres refused a statement because an earlier one in its transaction had failed. */
export function followsFailedStatement(error: unknown): boolean {
  return hasDatabaseCode(error, /^25P02$/);
}
