import { _, counted, keywords, memoize, partialMethod, rateLimit } from "wrapkit";

class Mailer {
  from = "us";
  @counted send(priority, to, options) {
    return [this.from, priority, to, options];
  }
  async slow(n) {}
  static scale(factor, n) {
    return [this.name, factor * n];
  }

  @partialMethod("send", "urgent") urgent;
  @partialMethod("send", _, "ops", keywords({ cc: 1 })) accessor ops;
  @memoize @partialMethod("send", "normal") accessor kept;
  @partialMethod(function (a, b) {
    return this.from + a + b;
  }, "1")
  own;
  @rateLimit({ limit: 1, per: "1h" }) @partialMethod("slow", 1) limited;
  @partialMethod("scale", 2) static double;
  @partialMethod("sned", 1) misspelt;
}

test("the partial is bound to its instance", () => {
  const { urgent, ops, own } = new Mailer();
  const { double } = Mailer;
  expect([urgent("a"), ops("low"), own(2), double(4)]).toEqual([
    ["us", "urgent", "a", undefined],
    ["us", "low", "ops", { cc: 1 }],
    "us12",
    ["Mailer", 8],
  ]);
  expect([urgent.name, urgent.length]).toEqual(["urgent", 2]);
});

test("the target's decorators and overrides apply", () => {
  class Loud extends Mailer {
    send(...args) {
      return super.send(...args).join("!");
    }
  }
  counted.of(Mailer, "send").reset();
  expect(new Loud().urgent("a")).toBe("us!urgent!a!");
  expect(counted.of(Mailer, "send").count).toBe(1);
  expect(() => new Mailer().misspelt()).toThrow(
    "@partialMethod on Mailer.misspelt: sned is not a method",
  );
});

test("other decorators stack on it, and know when its target is async", async () => {
  const mailer = new Mailer();
  expect(mailer.kept("a")).toBe(mailer.kept("a"));
  expect(memoize.of(mailer, "kept").info().hits).toBe(1);
  await mailer.limited();
  await expect(mailer.limited()).rejects.toThrow("rate limit");
});
