// A case is source text, so that each of its 25 copies is a function of its own to the engine.
// `subject` is an expression for the object under test, in which N is the copy's number, and `call`
// is the timed expression, in which `it` is that object and `key` and `other` are strings.
//
// A group compares cases. Its first is wrapkit's, and `peers` names those that the headline may
// compare it with. `awaits` awaits each call, `callers` makes so many at once, `cpu` counts the
// CPU time of the process, or with "redis" of Redis, in place of the clock, and `copies` replaces the 25.
// A `featured` group is in the README and the chart.

export const KIT = 'import * as kit from "../../dist/node/index.js";';
export const instance = (members) => `new (class { ${members} })()`;

export const find = (decorators, parameters = "key") =>
  `${decorators} find(${parameters}) { return key.length + N; }`;
export const findAsync = (decorators) => `${decorators} async find(key) { return key.length + N; }`;

export const wrapkit = (subject, more) => ({ name: "wrapkit", imports: KIT, subject, ...more });
export const cockatiel = (policy, call) => ({
  name: "cockatiel",
  imports: 'import * as c from "cockatiel";',
  subject: instance(
    `policy = ${policy}; ${findAsync("")} run(key) { return this.policy.execute(() => this.find(key)); }`,
  ),
  call,
});
export const COCKATIEL_RETRY =
  "c.retry(c.handleAll, { maxAttempts: 2, backoff: new c.ExponentialBackoff() })";
export const bareAwait = { name: "bare await", subject: instance(findAsync("")) };

/** A peer whose `expression` calls `this.find(key)`. `fields` are what it keeps on the instance. */
export const around = (name, imports, expression, fields = "") => ({
  name,
  imports,
  subject: instance(`${fields} ${findAsync("")} run(key, signal) { return ${expression}; }`),
  call: "it.run(key, globalThis.signal)",
});

/** Source text for a row: eight fields, one array and one nested object, about 210 bytes of JSON. */
export const ROW = `const row = (id) => ({
  id, name: "Customer " + id, email: "customer" + id + "@example.com", active: true, balance: 1234.5,
  created: "2026-01-02T03:04:05.000Z", roles: ["reader", "editor"], address: { city: "Lisbon", zip: "1100-148" },
});`;
