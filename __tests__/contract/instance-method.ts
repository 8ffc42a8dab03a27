import { mark } from "./twins.js";

export function instanceMethod(only, body) {
  class Subject {
    @(only("sync")[0]) @(only("sync")[1]) @mark sync(a, b, ...rest) {
      return body.apply(this, [a, b, ...rest]);
    }
    @(only("async")[0]) @(only("async")[1]) @mark async async(a, b, ...rest) {
      return body.apply(this, [a, b, ...rest]);
    }
    @(only("generator")[0]) @(only("generator")[1]) @mark *generator(a, b, ...rest) {
      yield 1;
      return body.apply(this, [a, b, ...rest]);
    }
    @(only("asyncGenerator")[0]) @(only("asyncGenerator")[1]) @mark async *asyncGenerator(
      a,
      b,
      ...rest
    ) {
      yield 1;
      return body.apply(this, [a, b, ...rest]);
    }
  }
  const self = Object.freeze(new Subject());
  return { self, holder: Subject.prototype, read: (kind) => self[kind] };
}
