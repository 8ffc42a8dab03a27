// Opens the example API's Swagger UI in Chromium. Run with a file name, it saves a picture there.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";
import { root } from "./tools.js";

export async function checkSwaggerUi(picture) {
  const example = spawn(
    process.execPath,
    ["--import", "tsx", "scripts/example.ts", "api", "--serve"],
    { cwd: root },
  );
  let browser;
  try {
    const url = await new Promise((resolve, reject) => {
      example.stdout.on(
        "data",
        (text) => /Swagger UI: /.test(text) && resolve(/Swagger UI: (\S+)/.exec(text)[1]),
      );
      example.once("exit", () => reject(new Error("The example ended")));
    });
    const executablePath =
      process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
    // Playwright's own flags keep Chromium off the network.
    browser = await chromium.launch({ executablePath, args: ["--disable-quic"] });
    const page = await browser.newPage({ viewport: { width: 900, height: 560 } });
    await page.goto(url);
    const routes = page.locator(".opblock-summary-control");
    await routes.first().waitFor();
    const listed = (await routes.allInnerTexts()).map((text) => text.replace(/[\s\u200b]+/g, ""));
    assert.deepEqual(listed, ["GET/notes/{id}", "PUT/notes/{id}", "GET/notes", "POST/notes"]);
    // The margin above the title would push the last route out of the picture.
    await page.evaluate(() => scrollTo(0, 36));
    if (picture) await page.screenshot({ path: picture });

    await page.locator(".auth-wrapper .authorize").click();
    await page.locator(".auth-container input").fill("reader");
    await page.locator(".auth-container .authorize").click();
    await page.locator(".auth-container .btn-done").click();
    await routes.first().click();
    await page.getByRole("button", { name: "Try it out" }).click();
    await page.getByPlaceholder("id").fill("1");
    await page.getByRole("button", { name: "Execute" }).click();
    assert.match(
      await page.locator(".live-responses-table .response").innerText(),
      /^200[^]*coffee/,
    );
  } finally {
    await browser?.close();
    example.kill();
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await checkSwaggerUi(process.argv[2]);
