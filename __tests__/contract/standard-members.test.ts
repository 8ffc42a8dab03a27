import { functionField } from "./function-field.js";
import { describeForm, mark, setUp } from "./twins.js";

setUp();

function privateMethod(only, body) {
  class Subject {
    @(only("sync")[0]) @(only("sync")[1]) @mark #sync(a, b, ...rest) {
      return body.apply(this, [a, b, ...rest]);
    }
    @(only("async")[0]) @(only("async")[1]) @mark async #async(a, b, ...rest) {
      return body.apply(this, [a, b, ...rest]);
    }
    @(only("generator")[0]) @(only("generator")[1]) @mark *#generator(a, b, ...rest) {
      yield 1;
      return body.apply(this, [a, b, ...rest]);
    }
    @(only("asyncGenerator")[0]) @(only("asyncGenerator")[1]) @mark async *#asyncGenerator(
      a,
      b,
      ...rest
    ) {
      yield 1;
      return body.apply(this, [a, b, ...rest]);
    }

    read = (kind) =>
      ({
        sync: this.#sync,
        async: this.#async,
        generator: this.#generator,
        asyncGenerator: this.#asyncGenerator,
      })[kind];
  }
  const self = new Subject();
  return { self, read: self.read };
}

describeForm("a #private method", privateMethod, (subject) => !subject.is("binds"));
describeForm("a function field", functionField);
