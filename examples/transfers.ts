// Money moves in transactions on PGlite, while a cached balance never shows what was rolled back.
import { PGlite, type Transaction } from "@electric-sql/pglite";
import { configure, retry, timeout } from "wrapkit";
import { cached, invalidates, memoryStore } from "wrapkit/cache";
import { afterCommit, database, transactional } from "wrapkit/db";

configure({ repeatWrites: false });

const lite = new PGlite();
await lite.exec(`
  create table accounts (name text primary key, cents int check (cents >= 0));
  insert into accounts values ('shop', 100), ('supplier', 0)`);

const db = database<Pick<Transaction, "sql">>(lite, {
  begin: (work) => lite.transaction(work),
  query: async (handle, strings, ...values) => (await handle.sql(strings, ...values)).rows,
});
const store = memoryStore();

class Bank {
  failures = 0;

  @cached({ name: "balance", ttl: "1h", tags: (name) => [name], store })
  async balance(name: string): Promise<number | undefined> {
    const { rows } = await db.current.sql<{
      cents: number;
    }>`select cents from accounts where name = ${name}`;
    return rows[0]?.cents;
  }

  @invalidates({ tags: (name) => [name], store })
  async add(name: string, cents: number): Promise<void> {
    await db.current.sql`update accounts set cents = cents + ${cents} where name = ${name}`;
  }

  @retry({ attempts: 2, delay: 10 })
  @timeout("20s")
  @transactional(db)
  async transfer(from: string, to: string, cents: number): Promise<void> {
    await this.add(to, cents);
    console.log(`  inside the transaction, the ${to} has ${await this.balance(to)}`);
    afterCommit(() => console.log("  committed: a receipt is sent"));
    if (this.failures-- > 0) throw new Error("the fraud check is down");
    await this.add(from, -cents);
  }
}

const bank = new Bank();
async function pay(title: string, cents: number): Promise<void> {
  console.log(title);
  await bank
    .transfer("shop", "supplier", cents)
    .catch((error: Error) => console.log(`  ${error.message}`));
  console.log(`  shop ${await bank.balance("shop")}, supplier ${await bank.balance("supplier")}`);
}

await pay("The shop pays 30.", 30);
await pay("It cannot pay 500, so both attempts are rolled back.", 500);
bank.failures = 1;
await pay("It pays 20. The first attempt fails halfway, and the money moves once.", 20);
await lite.close();
