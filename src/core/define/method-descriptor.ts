import type { Method } from "../base/types.js";
import { isFunction } from "../base/values.js";

/** A method that `@bound` put behind a getter. `describe` makes the same getter for another method. */
interface HiddenMethod {
  readonly method: Method;
  readonly describe: (method: Method) => PropertyDescriptor;
}

export const hiddenMethods = new WeakMap<object, HiddenMethod>();

function hiddenIn({ get }: { get?: object | undefined }): HiddenMethod | undefined {
  return get && hiddenMethods.get(get);
}

/** The method that a property holds, if it holds one. */
export function methodIn(descriptor: PropertyDescriptor): Method | undefined {
  const value: unknown = descriptor.value;
  return isFunction(value) ? value : hiddenIn(descriptor)?.method;
}

/** The same property with another method in it. */
export function withMethod(descriptor: PropertyDescriptor, method: Method): PropertyDescriptor {
  return { ...descriptor, ...(hiddenIn(descriptor)?.describe(method) ?? { value: method }) };
}
