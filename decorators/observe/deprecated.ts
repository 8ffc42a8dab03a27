import { log } from "../../src/core/log/loggers.js";
import type {
  Also,
  Applicable,
  Decorator,
  Selectable,
  Switchable,
} from "../../src/core/define/decorator-types.js";
import { defineDecorator } from "../../src/core/define/define-decorator.js";
import type { Member } from "../../src/core/define/member.js";
import type { Read } from "../../src/core/base/options.js";
import { text } from "../../src/core/base/rules.js";
import { loggerOption } from "../../src/core/log/settings.js";
import type { Logger } from "../../src/core/log/settings.js";
import type { Callbacks, ThisAt, Where } from "../../src/core/define/site-types.js";
import type { Injectable, Method } from "../../src/core/base/types.js";

export interface DeprecatedOptions<This = unknown> extends Switchable, Selectable {
  /** Default: the configured logger, or the console. */
  logger?: Injectable<Logger, This> | undefined;
}

export type Deprecated = Applicable<Also> &
  (<At extends Where, This>(
    message?: string,
    options?: DeprecatedOptions<ThisAt<At, This>>,
  ) => Decorator<Also, unknown, Callbacks<At, This, unknown[]>, At>);

const rules = { message: text, logger: loggerOption };

function withWarning(fn: Method, { message, logger }: Read<typeof rules>, member: Member): Method {
  const stateOf = member.state(() => ({ warned: false }), "class");
  return function (...args) {
    const state = stateOf(this);
    if (!state.warned) {
      state.warned = true;
      log(logger, this, "warn", () => ({
        message: `${member.label} is deprecated${message ? `: ${message}` : ""}`,
      }));
    }
    return Reflect.apply(fn, this, args);
  };
}

/**
 * Logs a warning the first time that a member is used.
 *
 * @example
 * class Users {
 *   @deprecated("use find") lookup(id: string) {}
 * }
 */
export const deprecated: Deprecated = defineDecorator("deprecated", withWarning, {
  rules,
  argument: "message",
  on: ["method", "generator", "class", "getter", "setter", "accessor"],
});
