import { mark } from "./twins.js";

export function functionField(only, body) {
  class Subject {
    @(only("sync")[0]) @(only("sync")[1]) sync = mark(function (a, b, ...rest) {
      return body.apply(this, [a, b, ...rest]);
    });
    @(only("async")[0]) @(only("async")[1]) async = mark(async function (a, b, ...rest) {
      return body.apply(this, [a, b, ...rest]);
    });
    @(only("generator")[0]) @(only("generator")[1]) generator = mark(function* (a, b, ...rest) {
      yield 1;
      return body.apply(this, [a, b, ...rest]);
    });
    @(only("asyncGenerator")[0]) @(only("asyncGenerator")[1]) asyncGenerator = mark(
      async function* (a, b, ...rest) {
        yield 1;
        return body.apply(this, [a, b, ...rest]);
      },
    );
  }
  const self = new Subject();
  return { self, holder: self, read: (kind) => self[kind] };
}
