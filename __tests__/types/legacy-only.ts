import { applyDecorators, Controller, Get } from "@nestjs/common";
import { logged, memoize, partialMethod, property, retry, timed, timeout } from "wrapkit";

export class Fields {
  send(to: string) {}
  // @ts-expect-error a field would be skipped
  @timed a = () => {};
  // @ts-expect-error a field would be skipped
  @memoize({ max: 1 }) b = () => {};
  // @ts-expect-error standard-only
  @property accessor c = 1;
  // @ts-expect-error standard-only
  @partialMethod("send", "ops") d!: () => void;
}

const Watched = () =>
  applyDecorators(
    Get(),
    logged,
    retry({ attempts: 2 }),
    timeout("1s"),
    logged({ logger: (self: Users) => self.logger }),
    memoize({ key: (id: string) => id }),
  );

@Controller()
export class Users {
  logger = console;
  @Watched() async find(id: string) {}
}
