import type { MemberKind, Method } from "../base/types.js";
import {
  isAsyncFunction,
  isAsyncGeneratorFunction,
  isFunction,
  isGeneratorFunction,
  show,
} from "../base/values.js";
import { copyOnto, copyParts, PROMISIFIED } from "../base/wraps.js";
import { places } from "../call/place.js";
import { callWrapper, resuming, withFrame } from "./call-wrapper.js";
import { recordLayer, usesBelow, wrappingLayers, type Layer } from "./layer.js";
import type { Member } from "../types/member.js";
import { keepingIterable, notingIterables, alwaysPromise } from "./always-promise.js";
import { labelOf, membersOf, type MemberRecord } from "./records.js";
import { goesOn } from "./traits.js";
import { streamForms, type Use } from "./use.js";

/** What a function is within its member, where the member's record does not say. */
interface Placement {
  /** For one half of an accessor, or a function in a field. */
  readonly kind?: MemberKind;
  /** The instance whose field holds the function. */
  readonly instance?: object;
  /** A class decorator cannot tell which methods return promises, so it forces none to. */
  readonly wholeClass?: boolean;
}

/** Whether a method is declared so, here or by a parent, although another library's wrapper may hide that. */
function isDeclared(record: MemberRecord, how: "async" | "stream"): boolean {
  const { inherited, home, name } = record;
  const members = inherited ? membersOf(home.owner) : [];
  const parents = members.find((other) => other.name === name && !other.static && !other.inherited);
  return record[how] === true || parents?.[how] === true;
}

function memberOf(layer: Layer, kind: Member["kind"], async: boolean, stream: boolean): Member {
  const { record } = layer;
  const member = {
    name: record.name,
    kind,
    static: record.static,
    private: record.private,
    async,
    stream,
    get label(): string {
      return labelOf(record);
    },
  } as Member;
  places.set(member, layer);
  return Object.assign(member, layer.use.traits.stateParts?.(member));
}

/** Wraps one function in one use of a decorator. */
export function addLayer(
  use: Use,
  fn: Method,
  record: MemberRecord,
  { kind, instance, wholeClass }: Placement = {},
): Method {
  const { name, checked, enabled, traits } = use;
  const { asyncOnly } = traits;
  const waits = !wholeClass && (typeof asyncOnly === "function" ? asyncOnly(checked) : asyncOnly);
  const stream =
    isAsyncGeneratorFunction(fn) || (isDeclared(record, "stream") && !isAsyncFunction(fn));
  const hasStreamForm = streamForms.get(use.wrap)?.(checked) === true;
  const promisesStream = stream && hasStreamForm;
  if (!promisesStream && isGeneratorFunction(fn) && (waits || !goesOn(traits, "generator"))) {
    const hint = wholeClass ? ": leave it out with except" : "";
    throw new TypeError(`@${name} cannot decorate the generator ${labelOf(record)}${hint}`);
  }
  const below = wrappingLayers(fn);
  checkOrder(
    use,
    record,
    below.map((layer) => layer.use),
  );

  const async = promisesStream || isAsyncFunction(fn) || isDeclared(record, "async");
  const needsPromises = waits && !async;
  const uses = [use, ...usesBelow(fn, record, use)];
  const commits = uses.find((each) => each.traits.commits)?.traits.commits;
  const ownWaits = stream || (traits.waits ?? (async || waits === true));
  const needsFrame = ownWaits === true || commits !== undefined || below[0]?.mayWait === true;
  const layer: Layer = {
    name,
    use,
    record,
    instance,
    uses,
    origin: below[0]?.origin ?? record,
    depth: Math.max(2 * uses.length, (below[0]?.depth ?? 0) + 2),
    mayWait: needsFrame || ownWaits !== false,
    mayHold: uses.some((each) => each.traits.holds),
    mayCommit: commits !== undefined,
  };
  const member = memberOf(layer, kind ?? record.kind, async, stream);
  let inner = needsPromises
    ? copyOnto(alwaysPromise(hasStreamForm ? notingIterables(fn, layer.origin) : fn), fn)
    : fn;
  if (commits && enabled !== false) inner = copyOnto(commits(inner, member), inner);
  const mayAwait = needsFrame && !traits.keepsFrame && enabled !== false;
  if (mayAwait) inner = copyOnto(resuming(inner, member), inner);
  const own = use.wrap(inner, checked, member);
  if (!isFunction(own)) throw new TypeError(`@${name} must return a function, got ${show(own)}`);

  // A decorator that returns what it was given, as one that only registers it does, adds no wrapper.
  const isUnchanged = own === fn || (own === inner && !needsPromises);
  let wrapper = isUnchanged && member.kind !== "function" ? own : fn;
  // A plain function then stays itself, with whatever the decorator has put on its stand-in.
  if (isUnchanged && wrapper !== own) copyParts(fn, own, ["properties", "metadata"]);
  if (enabled !== false && !isUnchanged) {
    wrapper = callWrapper(own, fn, member);
    if (isFunction(enabled)) wrapper = switchable(enabled, wrapper, fn);
    if (needsPromises) wrapper = alwaysPromise(wrapper);
    wrapper = keepingIterable(wrapper, layer.origin);
    for (const adapt of new Set(below.flatMap(({ use }) => use.traits.above ?? [])))
      wrapper = adapt(wrapper);
    if (needsFrame) {
      wrapper = withFrame(wrapper, layer, {
        isAsync: isAsyncFunction(own),
        hasLayersBelow: below.length > 0,
        // A run follows its promise. A stream has none, and that of a held call may be ignored.
        mayAwait: mayAwait && !stream && !layer.mayHold,
      });
    }
    // Properties that the decorator put on its own wrapper have to show on the outermost function.
    copyOnto(copyOnto(wrapper, own), fn);
    wrapPromisified(use, fn, wrapper, record);
  }
  // An unwrapped function in a field may be shared by all instances, and its layer would keep this
  // one alive.
  if (wrapper !== fn || !instance) recordLayer(wrapper, layer);
  return wrapper;
}

/**
 * Decorates a function's own promisified form too, as `exec` has one. It is made on first use, and
 * shares the state of scope "class", so that both forms count toward one limit.
 */
function wrapPromisified(use: Use, fn: Method, wrapper: Method, record: MemberRecord): void {
  if (!Object.hasOwn(fn, PROMISIFIED) || Object.hasOwn(wrapper, PROMISIFIED)) return;
  let wrapped: Method | undefined;
  Object.defineProperty(wrapper, PROMISIFIED, {
    configurable: true,
    get: () => (wrapped ??= addLayer(use, Reflect.get(fn, PROMISIFIED) as Method, record)),
    set: (value: Method) => (wrapped = value),
  });
}

/** Refuses a decorator that may not stand above one of those below it. */
export function checkOrder(
  { name, role, traits, options }: Use,
  record: MemberRecord,
  below: readonly Use[],
): void {
  for (const other of below) {
    const problem =
      role === "shares" && other.role === "guard"
        ? "would share a result with callers who were never checked"
        : traits.conflictBelow?.(other, options);
    if (!problem) continue;
    throw new TypeError(
      `@${name} above @${other.name} on ${labelOf(record)} ${problem}: put @${other.name} above @${name}`,
    );
  }
}

function switchable(enabled: Method, on: Method, off: Method): Method {
  return function (...args) {
    return Reflect.apply(enabled.call(this) ? on : off, this, args);
  };
}
