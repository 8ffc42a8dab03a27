import { getOrCreate } from "../core/base/collections.js";
import type { AnyClass, Method } from "../core/base/types.js";
import { isFunction } from "../core/base/values.js";
import { instanceMethods } from "../core/define/whole-class.js";
import { bindOnRead } from "./bind-on-read.js";
import { assign, type Binding } from "./bound-method.js";
import { isCopiedByNest, passToCopies } from "./nest-copies.js";

/** One marked method of one class. It binds on first read, so `new` makes no function. */
class Slot {
  readonly #getters = new WeakMap<Method, PropertyDescriptor>();
  /** The property that every instance gets. It follows the prototype, where a test may put a spy. */
  readonly #own: PropertyDescriptor;

  constructor(
    readonly prototype: object,
    readonly binding: Binding,
  ) {
    const { name } = binding.member;
    const getter = (): PropertyDescriptor | undefined => this.#getter();
    this.#own = {
      configurable: true,
      get(this: object): unknown {
        return getter()?.get!.call(this) ?? Reflect.get(prototype, name, this);
      },
      set(this: object, value: unknown): void {
        assign(this, name, value);
      },
    };
  }

  /** The getter that binds the prototype's present method, if it has one. */
  #getter(): PropertyDescriptor | undefined {
    const method: unknown = Reflect.get(this.prototype, this.binding.member.name);
    if (!isFunction(method)) return undefined;
    return getOrCreate(this.#getters, method, () => bindOnRead(this.binding, method, false));
  }

  /** Puts the getter on the prototype, and gives the function that takes it off again. */
  lendGetter(): () => void {
    const { prototype } = this;
    const { name } = this.binding.member;
    const own = Object.getOwnPropertyDescriptor(prototype, name);
    const getter = this.#getter();
    if (getter) Reflect.defineProperty(prototype, name, getter);
    return () =>
      own ? Reflect.defineProperty(prototype, name, own) : Reflect.deleteProperty(prototype, name);
  }

  bind(instance: object): void {
    const { name } = this.binding.member;
    if (Object.hasOwn(instance, name) || Reflect.defineProperty(instance, name, this.#own)) return;
    // The instance takes no property, so only a getter that stays on the prototype can bind it.
    this.lendGetter();
    this.binding.warn(
      "cannot bind it on a frozen or sealed instance without a getter, which hides it from scanners. If one has to find it, leave it out with except.",
    );
  }
}

/** Binds the marked methods on the instances of one class. */
export class InstanceBinder {
  readonly #prototype: object;
  readonly #slots: readonly Slot[];
  readonly #passToCopies: ((instance: object) => void) | undefined;

  constructor(target: AnyClass, bindings: readonly Binding[]) {
    const prototype = (this.#prototype = target.prototype as object);
    const methods = instanceMethods(target);
    this.#slots = bindings
      .filter(({ member }) => methods.has(member.name))
      .map((binding) => new Slot(prototype, binding));
    if (isCopiedByNest(target))
      this.#passToCopies = passToCopies(prototype, (copy) => this.bind(copy));
  }

  construct(create: () => object): object {
    // The getters are there while the constructor runs, because it may hand out `this.method`.
    const restorers = this.#slots.map((slot) => slot.lendGetter());
    let instance: object;
    try {
      instance = create();
    } finally {
      for (const restore of restorers) restore();
    }
    this.bind(instance);
    this.#passToCopies?.(instance);
    return instance;
  }

  /** Binds the methods of a value, if it is an instance of the class. */
  bind(value: unknown): void {
    if (!Object.prototype.isPrototypeOf.call(this.#prototype, value as object)) return;
    for (const slot of this.#slots) slot.bind(value as object);
  }
}
