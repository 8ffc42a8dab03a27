// Looking inside a partial.
import { _, doc, isPartial, keywords, partial } from "wrapkit";

const format = doc("Formats a log line.")(function format(
  level: string,
  message: string,
  options: { width: number },
): string {
  return `${level} ${message}`.padEnd(options.width, ".");
});

const warn = partial(format, "WARN", _, keywords({ width: 20 }));

console.log(warn);
console.log({ isPartial: isPartial(warn), name: warn.name, length: warn.length });
console.log({ func: warn.func.name, first: warn.args[0], keywords: warn.keywords });
console.log(doc.get(warn));
console.log(warn("low disk"));
