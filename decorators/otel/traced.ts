import {
  context,
  SpanKind,
  SpanStatusCode,
  trace,
  type Attributes,
  type Exception,
  type Span,
  type Tracer,
} from "@opentelemetry/api";
import {
  defineDecorator,
  option,
  type Applicable,
  type ArgsAt,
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
import { rule } from "../../src/core/base/options.js";
import { notify } from "../../src/core/base/outcome.js";
import { injectable } from "../../src/core/base/rules.js";
import type { Injectable } from "../../src/core/base/types.js";
import { isFunction, isGenerator, isObject, propertyOf, show } from "../../src/core/base/values.js";
import { followCall, interceptSteps } from "../../src/core/call/follow.js";
import { CODE_FUNCTION_NAME, ERROR_TYPE, errorType, SCOPE } from "../../src/otel/conventions.js";

export interface TracedOptions<This = unknown, Args extends unknown[] = unknown[]>
  extends Switchable, Selectable {
  /** The span's name. Default: the member's label, such as `"Users.find"`. */
  name?: string | undefined;
  /** Default: `SpanKind.INTERNAL`. */
  kind?: SpanKind | undefined;
  /** No argument is recorded unless it is picked here. */
  attributes?: Attributes | ((this: This, ...args: Args) => Attributes) | undefined;
  /** Default: the global provider's tracer. */
  tracer?: Injectable<Tracer, This> | undefined;
}

export type Traced = Applicable<"class" | "generator"> &
  (<At extends Where, This, Args extends unknown[]>(
    options?: TracedOptions<ThisAt<At, This>, ArgsAt<At, Args>>,
  ) => Decorator<"class" | "generator", unknown, Callbacks<At, This, Args>, At>);

const rules = {
  name: option.text,
  kind: rule<SpanKind>("a SpanKind", (value) => typeof value === "number" && value in SpanKind),
  attributes: rule<Attributes | Method>("an object or a function", isObject),
  tracer: injectable<Tracer>("a tracer", (value) => isFunction(value.startSpan)),
};

function recordFailure(span: Span, error: unknown): void {
  const message = isObject(error) ? propertyOf(error, "message") : String(error);
  span.setStatus({ code: SpanStatusCode.ERROR, ...(typeof message === "string" && { message }) });
  span.setAttribute(ERROR_TYPE, errorType(error));
  span.recordException(
    isObject(error) && message !== undefined
      ? (error as unknown as Exception)
      : { name: errorType(error), message: show(error) },
  );
}

function withSpan(fn: Method, options: Checked<typeof rules>, member: Member): Method {
  const { name, kind, attributes, tracer } = options;

  const startSpan = (self: unknown, args: unknown[]): Span | undefined => {
    let span: Span | undefined;
    notify(() => {
      const known = {
        [CODE_FUNCTION_NAME]: member.label,
        ...(!isFunction(attributes) && attributes),
      };
      span = (tracer?.(self) ?? trace.getTracer(SCOPE)).startSpan(name ?? member.label, {
        kind,
        attributes: known,
      });
      if (isFunction(attributes) && span.isRecording()) {
        span.setAttributes(attributes.apply(self, args) as Attributes);
      }
    }, undefined);
    return span;
  };

  return function (...args) {
    const span = startSpan(this, args);
    if (!span) return Reflect.apply(fn, this, args);
    const active = trace.setSpan(context.active(), span);
    const result = followCall(
      () => context.with(active, () => Reflect.apply(fn, this, args)),
      undefined,
      [],
      (failed, outcome) => {
        // The conventions leave the status of a success unset.
        if (failed) notify(() => recordFailure(span, outcome), undefined);
        notify(() => span.end(), undefined);
      },
    );
    // A generator's body runs in the context of whoever asks for the next item.
    if (isGenerator(result)) interceptSteps(result, (resume) => context.with(active, resume));
    return result;
  };
}

/**
 * Runs each call in an OpenTelemetry span, which is the parent of the spans that it starts.
 *
 * @example
 * import { traced } from "wrapkit/otel";
 *
 * class Users {
 *   @traced({ attributes: (id) => ({ "user.id": id }) }) async find(id: string) {}
 * }
 */
export const traced: Traced = defineDecorator("traced", withSpan, { rules, keepsFrame: true });
