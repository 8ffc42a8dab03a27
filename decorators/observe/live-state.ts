import type { CircuitState } from "../../src/events/events.js";
import { reportedStates } from "../../src/core/define/state.js";
import type { TimingStats } from "../../src/observe/timing.js";

/**
 * One row of {@link liveState}. `member` is a label, such as `"Users.find"`.
 *
 * @example
 * const isDown = (row: LiveRow) => row.decorator === "circuitBreaker" && row.state === "open";
 */
export type LiveRow = { readonly member: string } & (
  | { readonly decorator: "circuitBreaker"; readonly state: CircuitState }
  | { readonly decorator: "concurrency"; readonly active: number; readonly queued: number }
  | { readonly decorator: "rateLimit"; readonly queued: number }
  | ({ readonly decorator: "timed" } & TimingStats)
);

/**
 * The circuits, limits and timers that have been used, as plain JSON for a health page. It leaves
 * out state of scope `"instance"`, and holds no keys. A shared policy has one row, under the member
 * that used it first.
 *
 * @example
 * const health = () => Response.json(liveState());
 */
export function liveState(): LiveRow[] {
  return reportedStates().map(({ state, ...row }) => ({ ...row, ...state.report() }) as LiveRow);
}
