import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import esbuild from "esbuild";

const FLAGS = [
  "--headless",
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
];

/** Runs a module in headless Chromium, under a policy with no eval, and gives what it posts back. */
export async function inChromium(file, profile) {
  const [script] = esbuild.buildSync({
    entryPoints: [file],
    bundle: true,
    keepNames: true,
    format: "esm",
    write: false,
  }).outputFiles;
  const server = createServer(async (request, response) => {
    if (request.url === "/report") server.emit("report", await text(request));
    const isScript = request.url === "/main.js";
    response.writeHead(200, {
      "content-security-policy": "default-src 'self'",
      "content-type": isScript ? "text/javascript" : "text/html",
    });
    response.end(isScript ? script.text : '<script type="module" src="/main.js"></script>');
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}/`;
  const browser = spawn(
    process.env.CHROMIUM ?? "chromium",
    [...FLAGS, `--user-data-dir=${profile}`, url],
    { stdio: "ignore" },
  );
  try {
    await once(browser, "spawn");
    return (await once(server, "report", { signal: AbortSignal.timeout(60_000) }))[0];
  } finally {
    if (browser.kill()) await once(browser, "exit");
    server.close().closeAllConnections();
  }
}
