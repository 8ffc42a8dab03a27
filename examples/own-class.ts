// A decorator backed by a class: an audit log to a file, and a subclass that also notifies.
import { appendFileSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { defineDecorator, follow } from "wrapkit";

class AuditLog {
  constructor(readonly file: string) {}

  readonly record = defineDecorator("audit", (fn, _options, member) => {
    const write = (outcome: string): void => this.write(`${member.label} ${outcome}`);
    return function (...args) {
      return follow(() => fn.apply(this, args), {
        onReturn: () => write("succeeded"),
        onThrow: (error) => write(`failed: ${error}`),
      });
    };
  });

  protected write(line: string): void {
    appendFileSync(this.file, `${line}\n`);
  }
}

class NotifyingAuditLog extends AuditLog {
  protected override write(line: string): void {
    super.write(line);
    console.log(`notifying the administrator: ${line}`);
  }
}

const folder = mkdtempSync(join(tmpdir(), "audit-"));
const audit = new AuditLog(join(folder, "audit.log"));
const urgent = new NotifyingAuditLog(audit.file);

class Accounts {
  @audit.record open(): void {}

  @urgent.record async close(): Promise<void> {
    throw new Error("the balance is not zero");
  }
}

new Accounts().open();
await new Accounts().close().catch(() => {});

console.log(`the file holds:\n${readFileSync(audit.file, "utf8").trimEnd()}`);
rmSync(folder, { recursive: true });
