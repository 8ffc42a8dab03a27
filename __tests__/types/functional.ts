import { _, curry, isPartial, keywords, partial, reduce, singleDispatch } from "wrapkit";
import { same } from "./same.js";

type Signature<F> = F extends (...args: infer Args) => infer Result ? [Args, Result] : never;
declare function signature<F>(fn: F): Signature<F>;

declare function log(level: "info" | "error", message: string, code?: number): boolean;
declare function format(
  text: string,
  options: { prefix: string; width: number; mode?: "a" | "b" },
): string;
declare class Button {
  constructor(root: object, label: string);
  label: string;
}

same<[[message: string, code?: number], boolean]>()(signature(partial(log, "info")));
same<[["info" | "error", number?], boolean]>()(signature(partial(log, _, "down")));
same<[[code?: number], boolean]>()(signature(partial(partial(log, _, "down"), "error")));
same<[number[], number]>()(signature(partial(Math.max, 1, 2)));
same<[[label: string], Button]>()(signature(partial(Button, {})));
partial(log, JSON.parse("1"))("any is a value");
// @ts-expect-error not a level
partial(log, "debug");
// @ts-expect-error a required argument cannot be undefined
partial(log, undefined);
// @ts-expect-error too many
partial(log, "info", "", 1, 2);
// @ts-expect-error a trailing hole
partial(log, "info", _);
// @ts-expect-error not callable
partial("log");
// @ts-expect-error the hole is not filled
partial(log, _, "down")();

const some = partial(format, _, keywords({ prefix: ">" }));
some("a", { width: 1 });
some("a", { width: 1, prefix: "<" });
// @ts-expect-error width is still required
some("a");
const all = partial(some, _, keywords({ width: 1, mode: "a" }));
same<string>()(all("a"));
all("a", { width: 2 });
// @ts-expect-error the wrong type of default
partial(format, _, keywords({ prefix: 1 }));
// @ts-expect-error no such option
partial(format, _, keywords({ prefix: "", widht: 1 }));
// @ts-expect-error read-only
all.args = [];
declare const unknownValue: unknown;
if (isPartial(unknownValue)) same<readonly unknown[]>()(unknownValue.args);

const volume = curry((w: number, h: string, d: boolean) => 1);
same<number>()(volume(1)("2")(true));
same<number>()(volume(1, "2")(true));
same<number>()(volume(1, "2", true));
same<number>()(curry(Math.max, 2)(1)(2));
same<boolean>()(curry(log, 3)("info")("a")(1));
// @ts-expect-error the wrong type
volume(1)(2);

same<number>()(reduce((a, b) => a + b, new Set([1])));
same<string>()(reduce((text, n) => text + n.toFixed(), [1], ""));

const describe = singleDispatch((value: unknown, width: number) => "")
  .register(Number, (n, width) => `${same<number>()(n)}${same<number>()(width)}`)
  .register(Date, (date) => `${same<Date>()(date)}`)
  .register(Button, (button) => button.label);
same<string>()(describe(1, 2));
// @ts-expect-error another result
describe.register(String, () => 1);

// @ts-expect-error an optional parameter needs the arity
curry(log);
// @ts-expect-error a partial passes no this
partial(function (this: Button, n: number) {}, 1);
