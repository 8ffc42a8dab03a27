// Nest's scanner skips getters, so `@bound` has to keep a listener or a job in its sight.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import ts from "tsc-5.9";
import { run } from "./tools.js";

const MAIN = `
import { Injectable, Module } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { EventEmitter2, EventEmitterModule, OnEvent } from "@nestjs/event-emitter";
import { Cron, ScheduleModule, SchedulerRegistry } from "@nestjs/schedule";
import { bound, configure, counted } from "wrapkit";

const warnings = [];
configure({ logger: { ...console, warn: (line) => warnings.push(line.split(" makes")[0]) } });

@Injectable()
class Heard { by = []; }
class Base { @OnEvent("paid") inherited() { this.heard.by.push(this.constructor.name); } }
@bound @Injectable()
class Above extends Base {
  constructor(readonly heard: Heard) { super(); }
  @Cron("0 3 * * *") nightly() {}
}
@Injectable() @counted @bound
class Below {
  constructor(readonly heard: Heard) {}
  @OnEvent("paid") @counted own() { this.heard.by.push("Below"); }
}
class Member { @bound @OnEvent("paid") hidden() {} }
try {
  class Under { @Cron("0 3 * * *") @bound hidden() {} }
} catch {}

@Module({
  imports: [EventEmitterModule.forRoot(), ScheduleModule.forRoot()],
  providers: [Heard, Above, Below],
})
class App {}
const app = await NestFactory.createApplicationContext(App, { logger: ["error"] });
app.get(EventEmitter2).emit("paid");
for (const detached of [app.get(Above).inherited, app.get(Below).own]) detached();
const jobs = app.get(SchedulerRegistry).getCronJobs().size;
console.log(JSON.stringify({ heard: app.get(Heard).by, jobs, warnings }));
await app.close();`;

/** Runs in the folder that `checkNest` made. */
export function checkScanners(project, node, test) {
  const folder = join(project, "nest");
  const compilerOptions = {
    target: "es2022",
    module: "esnext",
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };
  writeFileSync(
    join(folder, "scanners.js"),
    ts.transpileModule(MAIN, { compilerOptions }).outputText,
  );
  return test("Nest 12 finds the listeners and jobs of a @bound class", async () =>
    assert.deepEqual(JSON.parse(await run(folder, ...node, "scanners.js")), {
      heard: ["Above", "Below", "Above", "Below"],
      jobs: 1,
      warnings: ["@bound on Member.hidden", "@bound on Under.hidden"],
    }));
}
