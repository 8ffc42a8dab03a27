import { untilReset } from "../base/test-mode.js";
import type { Scope } from "../base/types.js";
import { WeakList } from "../base/weak-list.js";
import { layerOf } from "./layer.js";
import type { Member } from "./member.js";
import { labelOf, type MemberRecord } from "./member-record.js";

/** A state that `liveState()` reports. */
export interface Reporting {
  /** The state's figures, as plain JSON and without any key. */
  report(): object;
}

interface Source {
  readonly decorator: string;
  /** The record, and not the `Member`, which may hold the instance whose field it is. */
  readonly record: MemberRecord;
}

const states = /* @__PURE__ */ untilReset(() => new WeakList<Reporting>());
const sources = new WeakMap<Reporting, Source>();

/** Declares state as `member.state` does, and lists it for `liveState()` unless it is per instance. */
export function reportedState<State extends Reporting>(
  member: Member,
  create: () => State,
  scope: Scope | "shared" = "class",
): (self: unknown) => State {
  if (scope === "instance") return member.state(create, scope);
  const { use, record } = layerOf(member);
  return member.state(() => {
    const state = create();
    states().add(state);
    sources.set(state, { decorator: use.name, record });
    return state;
  }, scope);
}

/** The states that have been used, in order of first use. */
export function reportedStates(): { member: string; decorator: string; state: Reporting }[] {
  return states()
    .items()
    .map((state) => {
      const { decorator, record } = sources.get(state)!;
      return { member: labelOf(record), decorator, state };
    });
}
