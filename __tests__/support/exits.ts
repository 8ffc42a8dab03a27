import * as kit from "wrapkit";

const key = () => "key";
let tries = 0;
const call = kit.stack(
  kit.memoize({ ttl: "1d" }),
  kit.throttle("1d", { key }),
  kit.timeout("1d"),
  kit.retry({ delay: 20, jitter: "none" }),
  kit.circuitBreaker({ key, cooldown: "1d" }),
  kit.rateLimit({ key, limit: 9, per: "1d" }),
)(async () => (++tries < 2 ? Promise.reject(new Error("first try")) : "second try"));

call().then(console.log);
