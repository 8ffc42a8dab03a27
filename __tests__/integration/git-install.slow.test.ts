import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { root } from "../support/process.js";
import { project, succeed } from "../support/projects.js";

jest.setTimeout(300_000);

const folder = mkdtempSync(join(tmpdir(), "wrapkit-"));
afterAll(() => rmSync(folder, { recursive: true }));

test("it installs from a git URL", async () => {
  const [repository, user] = [join(folder, "repository"), join(folder, "git-user")];
  const files = await succeed(
    root,
    "git",
    "ls-files",
    "--cached",
    "--others",
    "--exclude-standard",
  );
  for (const file of files.split("\n")) cpSync(join(root, file), join(repository, file));
  const git = (...args) =>
    succeed(
      repository,
      "git",
      "-c",
      "user.name=test",
      "-c",
      "user.email=test@example.com",
      ...args,
    );
  await git("init");
  await git("add", ".");
  await git("commit", "--message", "Snapshot");
  project(user, { "package.json": { private: true } });
  await succeed(user, "npm", "install", "--prefer-offline", `git+file://${repository}`);
  expect(
    await succeed(user, process.execPath, "--print", 'require("wrapkit").partial(Math.max, 2)(1)'),
  ).toBe("2");
  cpSync(
    join(root, "node_modules/@opentelemetry/api"),
    join(user, "node_modules/@opentelemetry/api"),
    {
      recursive: true,
    },
  );
  const loaded = await succeed(
    user,
    process.execPath,
    "--eval",
    `
    const paths = Object.keys(require("wrapkit/package.json").exports).slice(0, -1);
    const same = async (entry) => Object.keys(await import(entry)).join() === Object.keys(require(entry)).sort().join();
    Promise.all(paths.map((path) => same(path.replace(".", "wrapkit")))).then((all) => console.log(all.join()));`,
  );
  expect(loaded).toBe(Array(10).fill(true).join());
});
