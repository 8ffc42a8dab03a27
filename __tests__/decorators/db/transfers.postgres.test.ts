import fc from "fast-check";
import { drain, retry, timeout } from "wrapkit";
import { cached, invalidates, memoryStore } from "wrapkit/cache";
import { afterCommit, transactional } from "wrapkit/db";
import { adapters, codeOf, usePostgres } from "./setup.js";

const pg = usePostgres();
const ACCOUNTS = [0, 1, 2, 3, 4];
const START = 2 ** 40;
const account = fc.constantFrom(...ACCOUNTS);
const mishap = fc.constantFrom("none", "none", "none", "throw", "abort", "abort at commit");
const plan = fc.record({ from: account, step: fc.integer({ min: 1, max: 4 }), mishap });

test.each(Object.entries(adapters))(
  "%s moves money through cut connections and aborts",
  async (_, make) => {
    await pg.admin.query(`
    drop table if exists accounts, transfers, history;
    create table accounts as select generate_series(0, 4) as id, ${START}::float8 as balance;
    create table transfers (id int, source int, target int, amount float8);
    create table history as table accounts`);
    const db = make(pg.pool);
    const store = memoryStore();
    const write = jest.spyOn(store, "write");
    const query = async (text, ...values) => (await db.current.query(text, values)).rows;
    const mailed = [];
    // Each attempt moves an amount of its own, so a balance that was rolled back differs from every committed one.
    const amounts = fc.sample(fc.noBias(fc.integer({ min: 1, max: 2 ** 30 })), {
      seed: 1,
      numRuns: 5000,
    });

    class Bank {
      @cached({ name: "balance", ttl: "1h", tags: (id) => [`account:${id}`], store })
      async balance(id) {
        return {
          id,
          balance: (await query("select balance from accounts where id = $1", id))[0].balance,
        };
      }

      @invalidates({ tags: (id) => [`account:${id}`], store })
      async add(id, amount) {
        const { balance } = await this.balance(id);
        await query("update accounts set balance = $2 where id = $1", id, balance + amount);
        await query("insert into history values ($1, $2)", id, (await this.balance(id)).balance);
      }

      @retry({ attempts: 12, delay: 2, maxDelay: 20 })
      @timeout("2s")
      @transactional(db, { options: { isolation: "serializable" } })
      async transfer(id, from, to, midway, _signal) {
        const amount = amounts.pop();
        await this.add(from, -amount);
        midway();
        await this.add(to, amount);
        await query("insert into transfers values ($1, $2, $3, $4)", id, from, to, amount);
        afterCommit(() => mailed.push(id));
      }
    }

    const bank = new Bank();
    const dice = fc.sample(fc.noBias(fc.nat(99)), { seed: 2, numRuns: 50_000 });
    const atCommit = [];
    pg.link.fault = (text) => {
      const isCommit = text.includes("COMMIT");
      if (isCommit) atCommit.shift()?.abort();
      return dice.pop() < (isCommit ? 15 : 1) ? ["cut", "lose"][dice.pop() % 2] : undefined;
    };
    const plans = fc.sample(plan, { seed: 3, numRuns: 200 }).entries();
    const outcomes = [];
    async function teller() {
      for (const [id, { from, step, mishap }] of plans) {
        const controller = new AbortController();
        let attempts = 0;
        const midway = () => {
          if (mishap === "throw" && attempts++ === 0) throw new Error("down");
          if (mishap === "abort") controller.abort();
          if (mishap === "abort at commit") atCommit.push(controller);
        };
        const moving = bank.transfer(id, from, (from + step) % 5, midway, controller.signal);
        [outcomes[id]] = await Promise.all([codeOf(moving), codeOf(bank.balance(from))]);
      }
    }
    await Promise.all([teller(), teller(), teller()]);
    pg.link.fault = () => undefined;
    await drain();

    const rows = async (table) => (await pg.admin.query(`select * from ${table} order by id`)).rows;
    const [accounts, transfers, history] = await Promise.all(
      ["accounts", "transfers", "history"].map(rows),
    );
    const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
    expect(sum(accounts.map(({ balance }) => balance))).toBe(5 * START);
    const moved = (id) =>
      sum(
        transfers.map(({ source, target, amount }) => amount * ((target === id) - (source === id))),
      );
    expect(accounts).toEqual(ACCOUNTS.map((id) => ({ id, balance: START + moved(id) })));

    const applied = transfers.map(({ id }) => id);
    const idsWith = (...codes) => [...outcomes.keys()].filter((id) => codes.includes(outcomes[id]));
    expect(applied).toEqual([...new Set(applied)]);
    expect(applied).toEqual(expect.arrayContaining(idsWith("resolved")));
    expect(idsWith("resolved", "COMMIT_UNKNOWN")).toEqual(expect.arrayContaining(applied));
    expect(mailed.sort((a, b) => a - b)).toEqual(idsWith("resolved"));

    const everCached = write.mock.calls.map(([, , entry]) =>
      JSON.parse(entry.slice(entry.indexOf(":") + 1)),
    );
    expect(history).toEqual(expect.arrayContaining(everCached));
    expect(await Promise.all(ACCOUNTS.map((id) => bank.balance(id)))).toEqual(accounts);
    // The run has to have met each kind of trouble.
    const unknownButApplied = idsWith("COMMIT_UNKNOWN").filter((id) => applied.includes(id));
    expect(
      Math.min(idsWith("resolved").length, unknownButApplied.length, everCached.length),
    ).toBeGreaterThan(3);
  },
);
