// An API client narrowed in three steps.
import { partial } from "wrapkit";

function request(origin: string, method: "GET" | "POST", path: string, query = {}): string {
  const url = new URL(path, origin);
  url.search = new URLSearchParams(query).toString();
  return `${method} ${url}`;
}

const shop = partial(request, "https://shop.example");
const read = partial(shop, "GET");
const listOrders = partial(read, "/orders");

console.log(shop("POST", "/orders"));
console.log(read("/customers"));
console.log(listOrders({ status: "open" }));
console.log("still one call deep:", listOrders.func === request);
