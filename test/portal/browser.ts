// Real Chromium, from CHROMIUM_PATH or PATH.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, type BrowserContextOptions, chromium, type Page } from "playwright-core";
import { afterAll, expect, onTestFinished } from "vitest";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome.exe"];
/** Nothing but loopback resolves, and Chromium makes no requests of its own. */
const OFFLINE = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
];

function findChromium() {
  const { CHROMIUM_PATH, PATH = "", POSTHORN_REQUIRE_BROWSER } = process.env;
  const onPath = NAMES.flatMap((name) => PATH.split(delimiter).map((folder) => join(folder, name)));
  const found = CHROMIUM_PATH || onPath.find((path) => existsSync(path));
  if (found) return found;
  const remedy = "Install Chromium, or name it in CHROMIUM_PATH.";
  if (POSTHORN_REQUIRE_BROWSER === "1") throw new Error(`The portal's browser tests are required. ${remedy}`);
  process.stderr.write(`\nLeft out: the portal's browser tests, since no browser was found. ${remedy}\n\n`);
  return undefined;
}

export const chromiumPath = findChromium();

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

/** A tab in a fresh profile. A script error, a dialog or a breach of the page's policy fails the test. */
export async function openTab(options: BrowserContextOptions = {}) {
  browser ??= chromium.launch({ executablePath: chromiumPath, args: OFFLINE });
  const context = await (await browser).newContext(options);
  const faults: string[] = [];
  context.on("weberror", (error) => faults.push(error.error().message));
  context.on("dialog", (dialog) => {
    faults.push(`A dialog opened: ${dialog.message()}`);
    return dialog.dismiss();
  });
  context.on("console", (message) => {
    if (/(script|style|img|connect|default)-src|form-action/.test(message.text())) faults.push(message.text());
  });
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  return context.newPage();
}

export const follow = (page: Page, name: string | RegExp) => page.getByRole("link", { name }).first().click();
export const press = (page: Page, name: string | RegExp) => page.getByRole("button", { name }).first().click();
export const see = (page: Page, text: string | RegExp) =>
  page.getByText(text).filter({ visible: true }).first().waitFor();
