import { instanceMethod } from "./instance-method.js";
import { describeForm, mark, setUp } from "./twins.js";

setUp();

function staticMethod(only, body) {
  class Subject {
    @(only("sync")[0]) @(only("sync")[1]) @mark static sync(a, b, ...rest) {
      return body.apply(this, [a, b, ...rest]);
    }
    @(only("async")[0]) @(only("async")[1]) @mark static async async(a, b, ...rest) {
      return body.apply(this, [a, b, ...rest]);
    }
    @(only("generator")[0]) @(only("generator")[1]) @mark static *generator(a, b, ...rest) {
      yield 1;
      return body.apply(this, [a, b, ...rest]);
    }
    @(only("asyncGenerator")[0]) @(only("asyncGenerator")[1]) @mark static async *asyncGenerator(
      a,
      b,
      ...rest
    ) {
      yield 1;
      return body.apply(this, [a, b, ...rest]);
    }
  }
  return { self: Subject, holder: Subject, read: (kind) => Subject[kind] };
}

function declarations(body) {
  return class {
    @mark sync(a, b, ...rest) {
      return body.apply(this, [a, b, ...rest]);
    }
    @mark async async(a, b, ...rest) {
      return body.apply(this, [a, b, ...rest]);
    }
    @mark *generator(a, b, ...rest) {
      yield 1;
      return body.apply(this, [a, b, ...rest]);
    }
    @mark async *asyncGenerator(a, b, ...rest) {
      yield 1;
      return body.apply(this, [a, b, ...rest]);
    }
  };
}

function plainFunction(only, body) {
  const { prototype } = declarations(body);
  return {
    self: {},
    read: (kind) => only(kind).reduceRight((fn, decorate) => decorate(fn), prototype[kind]),
  };
}

/** The class inherits its one method. */
function wholeClass(only, body, kind) {
  const { prototype } = declarations(body);
  class Parent {}
  Object.defineProperty(Parent.prototype, kind, Object.getOwnPropertyDescriptor(prototype, kind));
  const [outer, inner] = only(kind);
  @outer
  @inner
  class Subject extends Parent {}
  const self = new Subject();
  return { self, read: () => self[kind] };
}

describeForm("an instance method", instanceMethod);
describeForm("a static method", staticMethod);
describeForm("a plain function", plainFunction, (subject) => !subject.is("binds"));
describeForm("a whole class", wholeClass, (subject) => subject.is("class"));
