// A family of loggers from one function.
import { partial } from "wrapkit";

function log(level: "info" | "warn" | "error", source: string, message: string): void {
  console.log(`${level.toUpperCase().padEnd(5)} [${source}] ${message}`);
}

const info = partial(log, "info");
const error = partial(log, "error");
const databaseError = partial(error, "database");

info("server", "listening");
error("mail", "bounced");
databaseError("connection lost");
