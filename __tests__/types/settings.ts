import { configure, retry, timeout, type Logger, type Settings } from "wrapkit";
import { same } from "./same.js";

declare const settings: Settings;
same<Logger | undefined>()(settings.logger);
configure(settings);
declare const changes: Parameters<typeof configure>[0];
same<Settings>()(changes);
configure({ logger: () => settings.logger, redact: ["ssn"] as const });
// @ts-expect-error the function has to answer at once
configure({ logger: async () => console });
// @ts-expect-error a list of words
configure({ redact: "ssn" });
configure({ repeatWrites: false });
retry({ repeatWrites: true });
timeout("1s", { cascade: true });
// @ts-expect-error a boolean
configure({ repeatWrites: "never" });
