import {
  currentCall,
  defineDecorator,
  warnOnce,
  type Callbacks,
  type Checked,
  type Decorator,
  type Member,
  type Method,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import { injectable } from "../../src/core/base/rules.js";
import { layerBehind } from "../../src/core/define/layer.js";
import { A_DATABASE, sourceOf, type Database } from "../../src/db/database.js";
import { transact } from "../../src/db/transact.js";
import { refuseLostCalls } from "../../src/in-transaction/lost-calls.js";

/** The driver's options for a database's transactions. */
type OptionsOf<Db> = Db extends {
  run(work: never, settings?: { options?: infer Options }): unknown;
}
  ? Options
  : never;

/** Accepts any options in TypeScript's first pass over a call, which skips the `(self) => db` that gives their type. */
type NotYetInferred = Database<unknown, unknown>;

export interface TransactionalOptions<Options = unknown> extends Switchable {
  /** The driver's own options, such as an isolation level. A call with others cannot join. */
  options?: Options | undefined;
}

export type Transactional = <At extends Where, This, Db extends Database = NotYetInferred>(
  db: Db | ((self: ThisAt<At, This>) => Db),
  settings?: TransactionalOptions<OptionsOf<Db>>,
) => Decorator<
  never,
  PromiseLike<unknown>,
  unknown extends This ? never : Callbacks<At, This, unknown[]>,
  At
>;

const rules = {
  db: injectable<Database>(A_DATABASE, (value) => sourceOf(value) !== undefined),
  options: (value: unknown) => value,
};

function inTransaction(
  fn: Method,
  { db, options }: Checked<typeof rules, "db">,
  member: Member,
): Method {
  // A database that is not injected is known already, so a bad option fails when the class is defined.
  sourceOf(layerBehind(member).use.options.db)?.checkOptions?.("@transactional", options);
  const holder = layerBehind(member).uses.find(({ traits }) => traits.holds);
  return function (...args) {
    if (holder)
      warnOnce(
        member,
        `does not cover the calls that @${holder.name} holds, which run outside any transaction. Put @${holder.name} above it.`,
      );
    const call = currentCall(member, this, args);
    const source = sourceOf(db(this))!;
    return transact({ source, options, label: member.label, work: () => call.run(fn), call });
  };
}

/**
 * Runs a method in the running transaction of `db`, or else in a new one. Any throw rolls back, and
 * success means committed. Make statements with `db.current`.
 *
 * @example
 * import { Pool } from "pg";
 * import { pgDatabase, transactional } from "wrapkit/db";
 *
 * const db = pgDatabase(new Pool());
 * class Orders {
 *   @retry({ attempts: 10, delay: 10 })
 *   @transactional(db, { options: { isolation: "serializable" } })
 *   async place(item: string) {
 *     await db.current.query("insert into orders (item) values ($1)", [item]);
 *   }
 * }
 */
export const transactional: Transactional = defineDecorator("transactional", inTransaction, {
  rules,
  argument: "db",
  required: ["db"],
  on: ["method"],
  asyncOnly: true,
  commits: refuseLostCalls,
  conflictBelow({ traits, options }, { db }) {
    if (traits.retries) return "would try again inside a transaction that has failed";
    return traits.locksOutside?.(options, db) ? "would end the lock before the commit" : undefined;
  },
  keepsFrame: true,
});
