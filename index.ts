/// <reference lib="esnext.decorators" preserve="true" />
import "./src/core/define/symbol-metadata.js";

export { defineDecorator } from "./src/core/define/define-decorator.js";
export type { CustomDecorator, Decorator } from "./src/core/types/decorator.js";
export type { DecoratorTraits } from "./src/core/define/traits.js";
export type { Member } from "./src/core/types/member.js";
export type { Duration, Method, Scope } from "./src/core/base/types.js";
export { follow } from "./src/core/call/follow.js";
export { drain } from "./src/core/call/drain.js";
export { stack } from "./src/introspect/stack.js";
export { unwrap, updateWrapper, wraps } from "./src/core/base/wraps.js";
export type { WrapperPart } from "./src/core/base/wraps.js";
export { configure } from "./src/configure/configure.js";
export type { Settings } from "./src/configure/configure.js";
export type { Logger } from "./src/loggers/logger-option.js";
export { subscribe } from "./src/events/events.js";
export type { CircuitState, WrapkitEvent } from "./src/events/events.js";
export { CancelledError, WrapkitError } from "./src/core/base/errors.js";
export { ValidationError } from "./src/schemas/validation-error.js";
export {
  CircuitOpenError,
  ForbiddenError,
  QueueFullError,
  RateLimitError,
  TimeoutError,
} from "./src/failures/decorator-errors.js";
export type { ValidationIssue } from "./src/schemas/validation-error.js";

export { decoratorsOf, explain } from "./src/introspect/introspect.js";
export type { AppliedDecorator, DecoratedMember } from "./src/introspect/introspect.js";
export { annotation } from "./src/introspect/annotation.js";
export type { Annotation, Marker } from "./src/introspect/annotation.js";
export { doc } from "./decorators/members/doc.js";

export { isPartial, partial } from "./src/functional/partial.js";
export type { PartialFunction } from "./src/functional/partial-types.js";
export { _, keywords } from "./src/functional/placeholders.js";
export type { Keywords } from "./src/functional/placeholders.js";
export { partialMethod } from "./decorators/members/partial-method.js";
export { curry } from "./src/functional/curry.js";
export type { Curried } from "./src/functional/curry.js";
export { reduce } from "./src/functional/reduce.js";
export { singleDispatch } from "./src/functional/single-dispatch.js";
export type { Dispatcher } from "./src/functional/single-dispatch.js";

export { logged } from "./decorators/observe/logged.js";
export type { LoggedOptions, LogRecord } from "./decorators/observe/logged.js";
export type { LogLevel } from "./src/core/log/log-target.js";
export { timed } from "./decorators/observe/timed.js";
export type { TimedControls, TimedOptions } from "./decorators/observe/timed.js";
export { timings } from "./decorators/observe/timings.js";
export type { TimingStats } from "./src/observe/timing.js";
export { liveState } from "./decorators/observe/live-state.js";
export type { LiveRow } from "./decorators/observe/live-state.js";
export { counted } from "./decorators/observe/counted.js";
export type { CountedControls } from "./decorators/observe/counted.js";
export { deprecated } from "./decorators/observe/deprecated.js";

export { memoize } from "./decorators/memo/memoize.js";
export type { MemoizeControls, MemoizeOptions } from "./decorators/memo/memoize.js";
export { byValue } from "./src/keys/by-value.js";
export { once } from "./decorators/memo/once.js";
export { cachedProperty } from "./decorators/memo/cached-property.js";
export type { ResetControls } from "./src/memo/once.js";
export { property } from "./decorators/members/property.js";
export type { PropertyOptions } from "./decorators/members/property.js";
export { bound } from "./decorators/members/bound.js";
export { singleton } from "./decorators/members/singleton.js";
export { createRegistry } from "./decorators/members/registry.js";
export type { Registry } from "./decorators/members/registry.js";

export { before } from "./decorators/hooks/before.js";
export { after } from "./decorators/hooks/after.js";
export { mapResult } from "./decorators/hooks/map-result.js";
export { around } from "./decorators/hooks/around.js";
export { repeat } from "./decorators/hooks/repeat.js";

export { retry } from "./decorators/resilience/retry.js";
export type { RetryOptions } from "./src/resilience/retry-options.js";
export { ensureOk, ResponseError } from "./src/resilience/ensure-ok.js";
export { timeout } from "./decorators/resilience/timeout.js";
export { callSignal, followCalls } from "./src/core/call/context.js";
export { circuitBreaker } from "./decorators/resilience/circuit-breaker.js";
export type {
  CircuitBreakerControls,
  CircuitBreakerOptions,
} from "./decorators/resilience/circuit-breaker.js";
export { fallback } from "./decorators/resilience/fallback.js";
export { concurrency } from "./decorators/limits/concurrency.js";
export type { ConcurrencyControls } from "./decorators/limits/concurrency.js";
export { rateLimit } from "./decorators/limits/rate-limit.js";
export type { RateLimitControls, RateLimitOptions } from "./decorators/limits/rate-limit.js";
export { debounce } from "./decorators/limits/debounce.js";
export { throttle } from "./decorators/limits/throttle.js";
export type { PacingControls } from "./src/limits/pacer.js";

export { batched } from "./decorators/batch/batched.js";
export type { BatchedOptions } from "./decorators/batch/batched.js";

export { validate } from "./decorators/guard/validate.js";
export { authorize } from "./decorators/guard/authorize.js";
