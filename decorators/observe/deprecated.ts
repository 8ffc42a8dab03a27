import {
  defineDecorator,
  option,
  type Applicable,
  type Callbacks,
  type Checked,
  type Decorator,
  type Member,
  type Method,
  type Selectable,
  type Switchable,
  type ThisAt,
  type Where,
} from "../authoring/index.js";
import type { Injectable } from "../../src/core/base/types.js";
import type { Also } from "../../src/core/types/decorator.js";
import { log } from "../../src/core/log/loggers.js";
import { loggerOption, type Logger } from "../../src/loggers/logger-option.js";

export interface DeprecatedOptions<This = unknown> extends Switchable, Selectable {
  /** Default: the configured logger, or the console. */
  logger?: Injectable<Logger, This> | undefined;
}

export type Deprecated = Applicable<Also> &
  (<At extends Where, This>(
    message?: string,
    options?: DeprecatedOptions<ThisAt<At, This>>,
  ) => Decorator<Also, unknown, Callbacks<At, This, unknown[]>, At>);

const rules = { message: option.text, logger: loggerOption };

function withWarning(
  fn: Method,
  { message, logger }: Checked<typeof rules>,
  member: Member,
): Method {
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
  deprecates: true,
  on: ["method", "generator", "class", "getter", "setter", "accessor"],
  keepsFrame: true,
});
