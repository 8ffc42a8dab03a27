/// <reference lib="esnext.decorators" preserve="true" />
import "../../src/core/define/symbol-metadata.js";

// These are in the main entry too. They are repeated so that a decorator's file needs one import.
export { defineDecorator } from "../../src/core/define/define-decorator.js";
export type { CustomDecorator, Decorator } from "../../src/core/types/decorator.js";
export { follow } from "../../src/core/call/follow.js";
export type { Member } from "../../src/core/types/member.js";
export type { Duration, FromInstance, Method, Scope } from "../../src/core/base/types.js";

export { option } from "../../src/core/base/rules.js";
export type { Checked } from "../../src/core/base/options.js";
export { currentCall } from "../../src/core/call/call.js";
export type { Call } from "../../src/core/call/call.js";
export { streamable } from "../../src/core/define/streamable.js";
export type { LateEnd } from "../../src/core/call/frame.js";
export { bindToCall } from "../../src/core/call/context.js";
export { isThenable, whenReady } from "../../src/core/base/outcome.js";
export { keyFrom } from "../../src/keys/keys.js";
export { warnOnce } from "../../src/core/log/warnings.js";

export type { Applicable, Selectable, Switchable } from "../../src/core/types/decorator.js";
export type {
  ArgsAt,
  Callbacks,
  ResultAt,
  ReturnAt,
  SubstituteAt,
  ThisAt,
  Where,
} from "../../src/core/types/site.js";
export type { Controlled } from "../../src/core/types/controls.js";
