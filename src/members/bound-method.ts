import type { MemberName, Method } from "../core/base/types.js";
import { isFunction } from "../core/base/values.js";
import { updateWrapper } from "../core/base/wraps.js";
import { labelOf, type MemberRecord } from "../core/define/records.js";
import type { Use } from "../core/define/use.js";
import { log } from "../core/log/loggers.js";
import { isMarked } from "./marks.js";

export function assign(receiver: object, name: MemberName, value: unknown): void {
  Object.defineProperty(receiver, name, { value, configurable: true, writable: true });
}

/** One use of `@bound` on one member. */
export class Binding {
  #hasWarned = false;

  constructor(
    readonly use: Use,
    readonly member: MemberRecord,
  ) {}

  bind(method: Method, receiver: object): Method {
    const { enabled } = this.use;
    return updateWrapper(
      isFunction(enabled)
        ? function (this: unknown, ...args: unknown[]): unknown {
            return Reflect.apply(method, enabled.call(receiver) ? receiver : this, args);
          }
        : (Function.prototype.bind.call(method, receiver) as Method),
      method,
    );
  }

  /** Logs the member's first problem, and no other. */
  warn(problem: string): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const message = `@${this.use.name} on ${labelOf(this.member)} ${problem}`;
    log(undefined, undefined, "warn", () => ({ message }));
  }

  warnOfGetter(): void {
    this.warn(
      "makes it a getter, which hides it from other libraries' decorators and scanners, such as Nest's @OnEvent and @Cron. Put @bound on the class, outermost.",
    );
  }

  /** For a method that is behind a getter. Scanners do not look at static ones. */
  warnIfMarked(method: Method): void {
    const { home, name, static: isStatic } = this.member;
    if (!isStatic && home.owner && isMarked(method, home.owner.prototype as object, name)) {
      this.warnOfGetter();
    }
  }
}
