import { spawnSync } from "node:child_process";
import { join } from "node:path";

// ts-jest does not check types. The files beside this one mark each wrong use with
// @ts-expect-error, so tsc fails both on a right use that breaks and on a wrong one that compiles.
test.each(["standard", "legacy"])("right uses infer and wrong ones fail to compile: %s", (mode) => {
  const project = join(__dirname, `tsconfig.${mode}.json`);
  const tsc = spawnSync(process.execPath, [require.resolve("typescript/bin/tsc"), "-p", project], {
    encoding: "utf8",
  });
  expect(tsc.stdout + tsc.stderr).toBe("");
  expect(tsc.status).toBe(0);
});
