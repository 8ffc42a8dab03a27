import { inspect } from "node:util";
import fc from "fast-check";
import { logged } from "wrapkit";
import { Secrets } from "../../../src/redact/secrets.js";
import { hideInText } from "../../../src/redact/secrets-in-text.js";

const SECRET = "S3CRET";

/** The message that `@logged` shows for an error with this one. */
function shown(message) {
  let record;
  const fail = logged({ sink: (last) => (record = last) })(() => {
    throw new Error(message);
  });
  expect(fail).toThrow();
  expect(record.error.stack.includes(SECRET)).toBe(record.error.message.includes(SECRET));
  return record.error.message;
}

test.each([
  "user[password]=S3CRET",
  "user%5Bpassword%5D=S3CRET",
  "user['password'] = 'S3CRET'",
  "user[ password ]=S3CRET",
  "tokens[0][value]=S3CRET",
  "%70assword=S3CRET",
  "api+key+%3D+S3CRET",
  "password = S3CRET",
  '{"password" :\n "S3CRET"}',
  '{"pass\\u0077ord":"S3CRET"}',
  '{"password":"a\\"b S3CRET"}',
  '{"password":"a\\\\","token":"S3CRET"}',
  '{"secret":{"a":"}","b":"S3CRET"}}',
  '{"secret":{"cut":"S3CRET',
  '{"password (old)":"S3CRET"}',
  "Map(1) { 'token' => 'S3CRET' }",
  "secret: Credentials {\n  value: 'S3CRET'\n}",
  "secrets:\n  first: one\n  second: S3CRET",
  "Cookie: a=1; sid=S3CRET",
  "authorization=Bearer S3CRET",
  "{&quot;password&quot;:&quot;S3CRET&quot;}",
  "{\\x22password\\x22:\\x22S3CRET\\x22}",
  "<password>S3CRET</password>",
  '<wsse:Password Type="text">S3CRET</wsse:Password>',
  "<secret><id>1</id><value>S3CRET</value></secret>",
  "&lt;password&gt;S3CRET&lt;/password&gt;",
  "postgres://me:S3CRET@db/shop",
  "postgres://me:a%2FS3CRET@db/shop",
  "postgres://me%40shop:S3CRET@db/shop",
  "next=postgres%3A%2F%2Fme%3AS3CRET%40db",
])("the secret in %j is hidden", (text) => {
  expect(shown(text)).not.toContain(SECRET);
});

test.each([
  ["a=1&password=S3CRET&b=2", "a=1&password=[redacted]&b=2"],
  ['{"token":"S3CRET","id":7}', '{"token":[redacted],"id":7}'],
  ["the token has expired", "the token has expired"],
  ["TokenError: expired at token.ts:12", "TokenError: expired at token.ts:12"],
])("the rest of %j is kept", (text, expected) => {
  expect(shown(text)).toBe(expected);
});

describe("a secret key at any depth", () => {
  const key = fc.constantFrom("password", "apiKey", "API_KEY", "x-api-key", "set-cookie", "tokens");
  const noise = fc.string({ unit: fc.constantFrom(...`ab1 "'\\{}[]&=%:,;+/\né`), maxLength: 4 });
  const value = fc.tuple(noise, noise).map(([before, after]) => before + SECRET + after);
  const nested = fc.constantFrom(
    (text) => text,
    (text) => [1, text],
    (text) => ({ id: 1, value: text }),
  );
  const wrappers = {
    json: (text) => JSON.stringify({ body: text }),
    percent: (text) => `next=${encodeURIComponent(text)}&page=1`,
    form: (text) => String(new URLSearchParams({ state: text })),
    inspect: (text) => inspect({ body: text }, { breakLength: Infinity }),
    prose: (text) => `upstream said ${text} and gave up`,
  };
  const layers = fc.array(fc.constantFrom(...Object.keys(wrappers)), { maxLength: 3 });

  test.each([
    ["JSON", (key, value, nest) => JSON.stringify({ user: { [key]: nest(value) } })],
    ["indented JSON", (key, value, nest) => JSON.stringify({ [key]: nest(value) }, null, 1)],
    ["a form", (key, value) => String(new URLSearchParams({ a: "1", [`user[${key}]`]: value }))],
    ["util.inspect", (key, value, nest) => inspect({ [key]: nest(value) })],
  ])("is hidden in %s, under any encodings", (_, write) => {
    const texts = fc
      .tuple(key, value, nested, layers)
      .map(([key, value, nest, layers]) =>
        layers.reduce((text, name) => wrappers[name](text), write(key, value, nest)),
      );
    fc.assert(
      fc.property(texts, (text) => !hideInText(text, new Secrets()).includes(SECRET)),
      { seed: 1, numRuns: 1000 },
    );
  });
});

// A scan that went back over the text would not get through these.
test.each(["token", "token ", "token=[", 'token":"', "<token>", "%25", "\\", "://a:", "p-", " "])(
  "a secret after a flood of %j is hidden",
  (unit) => {
    const text = `token${unit.repeat(200_000 / unit.length)}\n password=${SECRET}`;
    expect(hideInText(text, new Secrets()).includes(SECRET)).toBe(false);
  },
);
