import { build } from "esbuild";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { need } from "./needs.js";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));

/** Bundles for a browser with no plug-in or setting that a user would not have. */
export async function bundle(code, folder = ROOT) {
  const stdin = { contents: code, resolveDir: folder };
  const { outputFiles, warnings } = await build({ stdin, bundle: true, format: "esm", write: false });
  if (warnings.length > 0) throw new Error(warnings[0].text);
  return outputFiles[0].text;
}

/** Call in a `describe`. Returns a function that opens a page in headless Chromium. An error in the page fails the test. */
export function useChromium() {
  let browser;
  const errors = [];
  before(async function () {
    const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
    const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
    need(this, "chromium", executablePath);
    const { chromium } = await import("playwright-core");
    const quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"];
    browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic", ...quiet] });
  });
  afterEach(async () => {
    for (const context of browser?.contexts() ?? []) await context.close();
    if (errors.length > 0) throw errors.splice(0)[0];
  });
  after(() => browser?.close());
  return async (url) => {
    const page = await browser.newPage({ viewport: { width: 1120, height: 800 }, locale: "en-US" });
    page.on("pageerror", (error) => errors.push(error));
    await page.goto(url);
    return page;
  };
}
