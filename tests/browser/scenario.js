// What the browser tests share. `PETRIVAL` names the binary, and `SCREENSHOTS` a folder for pictures of how each ends.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { launch, open } from "./harness.js";

const browser = await launch();
after(() => browser.close());

export const example = (name) => readFileSync(`examples/${name}`, "utf8");

async function photograph(page, title) {
  for (const colorScheme of process.env.SCREENSHOTS ? ["light", "dark"] : []) {
    await page.emulateMedia({ colorScheme });
    const name = `${title.replace(/\W+/g, "-").slice(0, 30)}-${colorScheme}.png`;
    await page.screenshot({ path: join(process.env.SCREENSHOTS, name) });
  }
}

export function scenario(title, setting, steps) {
  test(title, async () => {
    const editor = await open(browser, setting);
    try {
      await steps(editor, editor.page);
      assert.deepEqual(editor.complaints, []);
      assert.deepEqual(
        editor.requests.filter((url) => !url.startsWith(editor.address) && !url.startsWith("blob:")),
        [],
      );
    } finally {
      await photograph(editor.page, title);
      await editor.close();
    }
  });
}

export async function retype(editor, name, field, text) {
  await editor.node(name).locator(`[data-field=${field}]`).dblclick();
  await editor.page.keyboard.type(`${text}\n`);
}
