// Makes pages with the real binary, and opens them in headless Chromium.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { after } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const root = fileURLToPath(new URL("../../..", import.meta.url));
const binary = process.env.CORNERING ?? resolve(root, process.env.CARGO_TARGET_DIR ?? "target", "debug/cornering");

const executablePath = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)))
  .find(existsSync);
assert(executablePath, "chromium is not on PATH; scripts/test installs it");

const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
const scratch = mkdtempSync(join(tmpdir(), "cornering-page-"));
after(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true });
});

/** @param {string[]} args */
function cornering(args, status = 0) {
  const result = spawnSync(binary, args, { cwd: root, encoding: "utf8" });
  assert.ifError(result.error);
  assert.equal(result.status, status, result.stderr);
}

/**
 * Writes a scratch file, and gives its path.
 * @param {string} name
 * @param {string} text
 */
export function file(name, text) {
  const path = join(mkdtempSync(join(scratch, "file-")), name);
  writeFileSync(path, text);
  return path;
}

/**
 * Runs a program, and gives the path of its trace.
 * @param {string[]} args
 */
export function trace(args, status = 0) {
  const path = file("trace.jsonl", "");
  cornering(["run", ...args, "--trace", path, "--trace-values"], status);
  return path;
}

/**
 * Opens a trace's page, and fails if it logs an error or asks for anything but itself.
 * @param {string} path
 * @param {(page: import("playwright-core").Page) => Promise<void>} check
 */
export async function view(path, check) {
  const html = `${path}.html`;
  cornering(["view", path, "-o", html]);
  const url = pathToFileURL(html).href;
  const page = await browser.newPage({ viewport: { width: 1400, height: 900 }, colorScheme: "light" });
  /** @type {string[]} */
  const faults = [];
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("console", (message) => faults.push(message.text()));
  page.on("request", (request) => request.url() === url || faults.push(`requested ${request.url()}`));
  try {
    await page.goto(url);
    await drawn(page);
    assert.deepEqual(faults, []);
    await check(page);
    await drawn(page);
    assert.deepEqual(faults, []);
  } finally {
    await page.close();
  }
}

/** @param {import("playwright-core").Page} page */
export async function drawn(page) {
  await page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))");
}

/**
 * Clicks where the diagram has put an event.
 * @param {import("playwright-core").Page} page
 * @param {string} event An expression in the page, since a canvas has no elements to find.
 */
export async function clickEvent(page, event) {
  await drawn(page);
  /** @type {{x: number, y: number}} */
  const position = await page.evaluate(`((e) => ({ x: diagram.x(e.process), y: diagram.y(e.row) }))(${event})`);
  await page.click("#scroller", { position });
}
