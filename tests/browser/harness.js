// Starts the editor on a file in a folder of its own, and Chromium on its page.

import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

const BINARY = resolve(process.env.PETRIVAL ?? "target/release/petrival");
const QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];

export function launch() {
  const executablePath = process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"]).toString().trim();
  return chromium.launch({ executablePath, args: QUIET });
}

export async function open(browser, { args = [], files = {}, ...options } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "petrival-"));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  const server = spawn(BINARY, ["edit", "--no-open", ...args], { cwd: folder, stdio: ["ignore", "pipe", "inherit"] });
  const [address] = await once(createInterface(server.stdout), "line");
  const page = await browser.newPage({ viewport: { width: 1366, height: 768 }, ...options });
  const [complaints, requests] = [[], []];
  page.on("pageerror", (error) => complaints.push(error.stack));
  page.on(
    "console",
    (message) => /Content Security Policy|Error: </.test(message.text()) && complaints.push(message.text()),
  );
  page.on("request", (request) => requests.push(request.url()));
  page.on("dialog", (dialog) => dialog.accept());

  await page.goto(address);
  await page.waitForSelector("body[data-ready]");
  const node = (name) => page.locator(`.node[data-name=${JSON.stringify(name)}]`);
  const editor = {
    page,
    address,
    complaints,
    requests,
    node,
    press: (label) => page.getByRole("button", { name: label, exact: true }).click(),
    tab: (label) => page.getByRole("tab", { name: label }).click(),
    /** Waits until an element has the text. */
    sees: (where, text) =>
      (typeof where === "string" ? page.locator(where) : where).filter({ hasText: text }).first().waitFor(),
    read: (name) => readFileSync(join(folder, name), "utf8"),
    write: (name, content) => writeFileSync(join(folder, name), content),
    run: (...line) => spawnSync(BINARY, line, { cwd: folder }).stdout.toString(),
    paste: (locator, text) =>
      locator.evaluate((input, text) => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text/plain", text);
        input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
      }, text),
    centre(name) {
      const middle = (element) => {
        const { x, y } = new DOMPoint().matrixTransform(element.getScreenCTM());
        return [x, y];
      };
      return node(name).evaluate(middle);
    },
    async click(name) {
      await page.mouse.click(...(await editor.centre(name)));
    },
    async drag(from, to) {
      await page.mouse.move(...from);
      await page.mouse.down();
      await page.mouse.move(...to, { steps: 4 });
      await page.mouse.up();
    },
    async close() {
      await page.close();
      server.kill();
      rmSync(folder, { recursive: true });
    },
  };
  return editor;
}
