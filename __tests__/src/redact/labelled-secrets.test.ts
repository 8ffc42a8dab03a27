import { inspect } from "node:util";
import { logged } from "wrapkit";
import { hideInText } from "../../../src/redact/secrets-in-text.js";

const X = "[redacted]";

function shown(value, redact = []) {
  let args;
  logged({ args: true, redact, sink: (record) => (args ??= record.args) })(() => {})(value);
  return args[0];
}

/** Each «part» is a secret. Gives the text with the secrets in it, and the text that is to be logged. */
const marked = (text) => [text.replace(/[«»]/g, ""), text.replace(/«.*?»/gs, X)];

function expectHidden(template, redact) {
  const [given, expected] = marked(JSON.stringify(template)).map((text) => JSON.parse(text));
  expect(shown(given, redact)).toEqual(expected);
}

describe("a label and a value that are apart", () => {
  test.each([
    [
      [
        ["Authorization", "«Basic abc»"],
        ["accept", "*/*"],
      ],
    ],
    [["Host", "shop", "X-Api-Key", "«k»", "Accept", "*/*"]],
    [["Vary", "Cookie", "Set-Cookie", "«a=1»", "Age", "1"]],
    [["access-control-request-headers", "authorization", "origin", "shop"]],
    [["Host", "token.example.com", "Accept", "*/*"]],
    [["authorization", "«Bearer token123»", "host", "shop"]],
    [["Authorization", "«Bearer»", "«abc»", "next"]],
    [["psql", "--db-password", "«my-secret»", "--host", "db"]],
    [["run", "--token", "«-abc»", "--password=«two words»"]],
    [["login", "--password-stdin", "registry", "--password", "--verbose"]],
    [["npm", "config", "set", "_authToken", "«abc»", "--global"]],
    [["create", "secret", "«token»", "«abc»"]],
    [["Secret Access Key", "«abc»"]],
    [["/prod/db/password", "«abc»"]],
    [["--max-tokens", "12", "--token", "«123456»"]],
    [["the token has expired", "Invalid password", "src/token.ts", "https://a.io/token", "end"]],
    [["/oauth/token", { method: "POST" }]],
    [{ name: "DB_PASSWORD", value: "«abc»", kind: "env" }],
    [{ name: "password", data: "«abc»" }],
    [["curl", "-u", "«me:abc»", "https://shop.io"]],
    [["docker", "run", "-u", "1000:1000", "--user", "node", "-u", "redis://cache"]],
    [{ Value: "«abc»", Key: "api-key" }],
    [{ ParameterKey: "DbPassword", ParameterValue: "«abc»" }],
    [{ field: "password", oldValue: "«a»", newValue: "«b»" }],
    [
      [
        { name: "HOST", value: "db" },
        { name: "max_tokens", value: 12 },
      ],
    ],
    [{ name: "TokenError", value: "expired" }],
  ])("in %j", (template) => expectHidden(template));

  test("may have a value of any type, and be the arguments themselves", () => {
    expect(
      shown([
        ["set-cookie", ["a=1"]],
        ["token", 123456],
      ]),
    ).toEqual([
      ["set-cookie", X],
      ["token", X],
    ]);
    expect(shown({ key: "secret", value: { text: "a" } })).toEqual({ key: "secret", value: X });
    const sink = jest.fn();
    logged({ args: true, sink })(() => {})("Cookie", "a=1");
    expect(sink.mock.calls[0][0].args).toEqual(["Cookie", X]);
  });

  test("are not looked for in a set, or in the path of an issue", () => {
    expect(shown(new Set(["password", "email"]))).toEqual(["password", "email"]);
    expect(shown({ path: ["password", "again"], message: "m" }).path).toEqual([
      "password",
      "again",
    ]);
  });

  test("are found in a set of a command's arguments", () => {
    expect(shown(new Set(["--token", "abc", "shop"]))).toEqual(["--token", X, "shop"]);
  });

  test.each([JSON.stringify, (value) => JSON.stringify(JSON.stringify(value, null, 2)), inspect])(
    "are found in text too (%#)",
    (write) => {
      for (const value of [
        [
          ["accept", "kept"],
          ["cookie", "a S3CRET"],
        ],
        ["kept", "--password", "S3CRET"],
        [
          { name: "HOST", value: "kept" },
          { name: "DB_PASSWORD", note: "{a}", value: "S3CRET" },
        ],
        [
          { value: "S3CRET}", key: "token" },
          { value: "kept", key: "host" },
        ],
        { key: "db.password", value: { stringValue: "S3CRET" }, next: "kept" },
      ]) {
        expect(shown(write(value))).toContain("kept");
        expect(shown(write(value))).not.toContain("S3CRET");
      }
    },
  );
});

test.each([
  "mysql --password «abc» --host db",
  "mysql --password «'a b'» shop",
  "mysql --password=«abc» shop",
  "java -storepass-token «a;b&c» -jar app",
  "deploy --api-key\t«a\\ b» now",
  "secret access key = «abc»",
  "Authorization header: «Bearer abc»",
  "password (old): «abc»",
  "Password for 'https://me@host': «abc»",
  "your token is: «abc»",
  "secret+key=«abc»&a=1",
  "`password` = «'it''s a b'» AND id = 1",
  "“password”: «abc»",
  '{"secret/db #1": «"abc"», "id": 1}',
  '{"the password to the db":«"abc"»}',
  '{"password": «two words», "id": 1}',
  "password=«correct horse battery»",
  "Server=db;Password=«two words»;Port=1",
  "password=«two words» user=bob",
  "password=«two words», user=bob",
  "token=«Digest YWJj==»\nnext line",
  "/in?password=«two words»&page=1",
  "GET /in?a=1&token=«abc» HTTP/1.1",
  '<add key="ApiKey" value=«"abc"»/><add key="Host" value="db"/>',
  "- name: DB_PASSWORD\n  value: «abc»\n- name: HOST\n  value: db",
  "ParameterKey=DbPassword,ParameterValue=«abc» --region eu",
  "smtp://me@shop.io:«abc»@mail.shop.io:25",
  "smtp://me@shop.io:«12/abc»@mail.shop.io:25",
  "smtp://me@shop.io:«12/abc»@mail.shop.io",
  "'mysql' '--password' «'abc'» 'shop'",
  '<input type="password" value=«"abc"»>',
  "mysql://app:«a/b+c=»@db/shop",
  "mysql://app:«/abc/»@db/shop",
  "mysql://app:«123/abc»@db/shop",
  "mysql://app:«a@b/c?d#e»@db:3306/shop",
  "redis://:«1/a»@cache",
  "https://«sk_live_abc»:@api.shop.io/v1",
  '--b\r\nContent-Disposition: form-data; name="password"\r\n\r\n«a b\r\nc»\r\n--b\r\nContent-Disposition: form-data; name="user"\r\n\r\nbob\r\n--b--',
  'Content-Disposition: form-data; name="secret"; filename="a"\nContent-Type: text/plain\n\n«abc\n-----END KEY-----»',
  "https://app:«123#abc»@shop.io",
  "https://app:«a/b»@shop.io/users/me@shop.io",
  "https://app:«abc»@registry/@scope/name",
  "postgres://app:«abc»@db/shop?user=me@shop.io",
  '["http://a:80/","amqp://app:«a/b»@queue","me@shop.io"]',
])("only the secret in %j is hidden", (template) => expectHidden(template));

test.each([
  "http://localhost:5173/@vite/client",
  "https://shop.io:8443/users/me@shop.io",
  "http://api:8080/users/me@shop.io",
  "http://api:8080?to=me@shop.io",
  "http://[::1]:3000/@scope/name",
  "https://cdn.io:443/react@18.2.0/index.js:10:5",
  "ssh://git@host.io:22/repo@v1",
  "git+ssh://git@host.io:org/repo@v1",
  "mongodb://a:27017,b:27017/shop?app=me@shop.io",
  '{"url":"http://api:8080","to":"me@shop.io"}',
  "at getToken (file:///C:/app/node_modules/@scope/auth/token.js:1:2)",
  "at Auth.token [as next] (node:internal/process:95:5)",
  "at async readToken (/app/node_modules/@scope/secret/index.js:1:2)",
  "Token refresh failed: timeout",
  "password must be longer: 8 at least",
  "the token endpoint https://id.io and the token service id:8080",
  "the --password option is required",
  "login --password-stdin registry --no-password shop",
  'SELECT "id", "password", "email" FROM users',
  '{"errors":["the token has expired","try again"]}',
])("%j is kept whole", (text) => expect(shown(text)).toBe(text));

test.each(["card number", "cardNumber", "card_number", "card.number", " CARD-NUMBER "])(
  "the redact word %j matches however its letters are joined",
  (word) => {
    for (const key of [
      "cardnumber",
      "CardNumber",
      "card number",
      "card-number",
      "card.number",
      "card[number]",
    ])
      expectHidden([{ [key]: "«1»", card: "visa" }, `${key}=«1»&a=2`, [key, "«1»"]], [word]);
  },
);

test("a sign at the end of a redact word is a part of it", () => {
  expectHidden({ $key: "«a»", key: "b", "c++": "«c»", cat: "d" }, ["$key", "c++", "."]);
});

describe("a count of tokens", () => {
  const counts = {
    max_tokens: 4096,
    tokenCount: 3,
    promptTokens: 0,
    tokens: 12,
    tokens_per_second: 41.5,
    max_output_tokens: null,
    "x-ratelimit-remaining-tokens": "1499",
    prompt_tokens_details: { cached_tokens: 1, audio_tokens: 0 },
    promptTokensDetails: [{ modality: "TEXT", tokenCount: 5 }],
    tokenUsage: { input: 1, output: 2 },
  };

  test("is shown, also in text", () => {
    expect(shown(counts)).toEqual(counts);
    for (const text of [
      JSON.stringify(counts),
      JSON.stringify(JSON.stringify(counts, null, 2)),
      inspect(counts),
      "max_tokens=12&a=1 --max-tokens 12 <input_tokens>3</input_tokens> tokens used: 7.",
    ])
      expect(shown(text)).toBe(text);
  });

  test.each([
    ["token", 123456],
    ["password", 1234],
    ["accountToken", 123456],
    ["inputToken", 123456],
    ["tokenSeed", 123456],
    ["tokens[0]", 123456],
    ["secret_tokens", 123456],
    ["tokens", "123456"],
    ["tokens", [123456]],
    ["tokens", { alice: 123456 }],
    ["accountTokens", "123456"],
    ["discount_tokens", "123456"],
    ["terminal_tokens", "123456"],
    ["ADMIN_TOKENS", "123456"],
    ["accountTokens", 123456],
    ["resetTokens", 123456],
    ["max_tokens", "12abc"],
    ["token_details", { total: 1, id: "abc" }],
  ])("is not %s: %j", (key, value) => {
    expect(shown({ [key]: value })).toEqual({ [key]: X });
    expect(shown(JSON.stringify({ [key]: value }))).toBe(`{"${key}":${X}}`);
  });

  test("is not the start of a longer value, and spares no secret after it", () => {
    expectHidden(["tokens: «123, 456»", "tokens=«12:abc»", "max_tokens: 12, token: «34»"]);
    for (const text of [
      "tokens=«1,abc»",
      "tokens: «12 abc»",
      "tokens: «null abc»",
      "tokens=«1,YWJj==»",
    ])
      expectHidden(text);
  });

  test("is hidden if redact names it", () => {
    expectHidden([{ input_tokens: "«1»", output_tokens: 2 }, "input_tokens=«1»"], ["inputTokens"]);
    expect(shown({ max_tokens: 1 }, ["token"])).toEqual({ max_tokens: X });
  });
});

// A scan that went back over the text would not get through these.
test.each([
  "://a:1/@",
  "a@",
  "--token ",
  "token a ",
  "?token=a ",
  "token=a b",
  "tokens:{",
  "tokens:1 ",
  "tokens: 1, ",
  'form-data; name="token"\n\n',
  '["token",',
  "name=token value=[",
  "name=token ",
  'token"',
  "t.",
])("a secret after a flood of %j is hidden", (unit) => {
  const text = `a://b:${unit.repeat(200_000 / unit.length)}\n password=S3CRET`;
  expect(hideInText(text).includes("S3CRET")).toBe(false);
});
