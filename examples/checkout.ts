// One request is sent twice to a route on PGlite, and @idempotent leaves one order.
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { PGlite, type Transaction } from "@electric-sql/pglite";
import express from "express";
import { z } from "zod";
import { authorize, configure, validate } from "wrapkit";
import { database } from "wrapkit/db";
import { idempotencyKey, mountExpress, post, reply, type HttpRequest } from "wrapkit/http";
import { idempotent, postgresLocks } from "wrapkit/locks";

configure({ repeatWrites: false });

const lite = new PGlite();
const db = database<Pick<Transaction, "sql">>(lite, {
  begin: (work) => lite.transaction(work),
  query: async (handle, strings, ...values) => (await handle.sql(strings, ...values)).rows,
});
const store = postgresLocks(db);
await lite.exec(`${store.schema}; create table orders (id serial, buyer text, item text)`);

type Purchase = HttpRequest<{ user: { id: string }; body: { item: string } }>;

class Checkout {
  @post("/orders")
  @authorize((request: HttpRequest) => Boolean(request.user))
  @validate({ args: [z.object({ body: z.object({ item: z.string() }) })] })
  @idempotent({
    name: "checkout",
    store,
    key: idempotencyKey((request) => request.user.id),
    storeTimeout: "10s",
  })
  async place({ user, body }: Purchase) {
    const { rows } = await db.current.sql<{ id: number }>`
      insert into orders (buyer, item) values (${user.id}, ${body.item}) returning id`;
    return reply(rows[0], { status: 201, headers: { location: `/orders/${rows[0]?.id}` } });
  }
}

const app = express().use(express.json(), (request, _response, next) => {
  Object.assign(request, { user: { id: "buyer-1" } }); // stands in for your authentication
  next();
});
mountExpress(app, new Checkout());
const server = app.listen(0, "127.0.0.1");
await once(server, "listening");

async function order(title: string, item: string, key: string): Promise<void> {
  const response = await fetch(
    `http://127.0.0.1:${(server.address() as AddressInfo).port}/orders`,
    {
      method: "POST",
      headers: { "content-type": "application/json", "idempotency-key": key },
      body: JSON.stringify({ item }),
    },
  );
  console.log(`${title}\n  ${response.status} ${await response.text()}`);
}

await order("The buyer orders tea.", "tea", "cart-7");
await order("The same request is sent again.", "tea", "cart-7");
await order("The key comes with another item.", "coffee", "cart-7");
await order("A request has no key.", "tea", "");
console.log("Orders:", JSON.stringify((await lite.query("select * from orders")).rows));
server.close().closeAllConnections();
await lite.close();
