import { currentCall, defineDecorator, option, streamable } from "wrapkit/authoring";
import type { ArgsAt, Call, Callbacks, Checked, Decorator, Duration } from "wrapkit/authoring";
import type { Member, Method, Switchable, ThisAt, Where } from "wrapkit/authoring";

interface HedgeOptions<This, Args extends unknown[]> extends Switchable {
  /** Hears that a call was slow, just before the second one starts. */
  onHedge?: (this: This, ...args: Args) => void;
}

type Hedge = <At extends Where, This, Args extends unknown[]>(
  after: Duration,
  options?: HedgeOptions<ThisAt<At, This>, ArgsAt<At, Args>>,
) => Decorator<never, PromiseLike<unknown>, Callbacks<At, This, Args>, At, "streams">;

const rules = { after: option.duration, onHedge: option.callback };

type Options = Checked<typeof rules, "after">;

async function race(call: Call, fn: Method, options: Options): Promise<unknown> {
  const runs = [call.fork(fn)];
  const first = runs[0]!.result;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const slow = new Promise((resolve) => (timer = setTimeout(resolve, options.after, "slow")));
  try {
    if ((await Promise.race([first.then(() => "answered"), slow])) === "slow") {
      options.onHedge?.call(call.self, ...call.args);
      runs.push(call.fork(fn));
    }
    // The first success wins. If both runs fail, the first one's error is the answer.
    return await Promise.any(runs.map(({ result }) => result)).catch(() => first);
  } finally {
    clearTimeout(timer);
    // Aborting a run that has settled does nothing, so this stops only the loser.
    for (const run of runs) run.abort();
  }
}

function withHedge(fn: Method, options: Options, member: Member): Method {
  return function (...args) {
    return race(currentCall(member, this, args), fn, options);
  };
}

/** Starts a second call when the first is slow, takes the first answer or item, and aborts the other. */
export const hedge: Hedge = defineDecorator("hedge", streamable(withHedge), {
  rules,
  argument: "after",
  required: ["after"],
  on: ["method"],
  asyncOnly: true,
});
