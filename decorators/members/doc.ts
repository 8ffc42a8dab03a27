import { text } from "../../src/core/base/rules.js";
import { checkedAnnotation, DOC, type Annotation } from "../../src/introspect/annotation.js";

/**
 * A docstring for a class, a member or a function. It shows through wrappers and partials.
 *
 * @example
 * const area = doc("The area of a rectangle.")((width: number, height: number) => width * height);
 * doc.get(partial(area, 2)); // "The area of a rectangle."
 */
export const doc: Annotation<string> = checkedAnnotation(DOC, text);
