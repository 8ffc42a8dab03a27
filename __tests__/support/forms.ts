import { isLegacy } from "./helpers.js";

/** What a test needs of a member: its `this`, a way to call it, and a decorator's controls for it. */
const reach = (self, which, fn = self[which]) => ({
  self,
  call: (...args) => fn.apply(self, args),
  controls: (decorator) => decorator.of(self, which),
});

const inBothModes = {
  "a method"(decorator, body, config) {
    class Subject {
      config = config;
      @decorator async run(...args) {
        return body.apply(this, args);
      }
    }
    return reach(new Subject(), "run");
  },
  "a static method"(decorator, body, config) {
    class Subject {
      static config = config;
      @decorator static async run(...args) {
        return body.apply(this, args);
      }
    }
    return reach(Subject, "run");
  },
  "a plain function"(decorator, body, config) {
    const fn = decorator(async function run(...args) {
      return body.apply(this, args);
    });
    return { ...reach({ config }, "run", fn), controls: (kind) => kind.of(fn) };
  },
};

const inStandardMode = {
  "a function field"(decorator, body, config) {
    class Subject {
      config = config;
      @decorator run = async (...args) => body.apply(this, args);
    }
    return reach(new Subject(), "run");
  },
  "a #private method"(decorator, body, config) {
    class Subject {
      config = config;
      @decorator async #run(...args) {
        return body.apply(this, args);
      }
      reached = reach(this, this.#run, this.#run);
    }
    return new Subject().reached;
  },
};

/**
 * The call forms of this decorator mode, as `[title, form]`. `form(decorator, body, config)` decorates
 * an async function named `run`, whose `this` has `config`.
 */
export const forms = Object.entries({ ...inBothModes, ...(!isLegacy && inStandardMode) });
