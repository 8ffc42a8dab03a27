// A plugin registry, with an annotation on each plugin.
import { annotation, createRegistry } from "wrapkit";

interface Exporter {
  write(row: string[]): string;
}

const exporters = createRegistry<Exporter>();
const mediaType = annotation<string>("mediaType");

@exporters.register("csv")
@mediaType("text/csv")
export class Csv {
  write(row: string[]): string {
    return row.join(",");
  }
}

@exporters.register("json")
@mediaType("application/json")
export class Json {
  write(row: string[]): string {
    return JSON.stringify(row);
  }
}

for (const [name, Plugin] of exporters) {
  console.log(`${name} (${mediaType.get(Plugin)}): ${new Plugin().write(["a", "b"])}`);
}

try {
  exporters.get("xml");
} catch (error) {
  console.log(`${error}`);
}
