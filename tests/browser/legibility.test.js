// Real nets can be read on a small screen.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { scenario } from "./scenario.js";

const opening = (text) => ({ args: ["a.net"], files: { "a.net": text } });
const data = (name) => readFileSync(`tests/data/${name}`, "utf8");

/** Five lines of ten steps each, which makes 100 nodes. */
function hundredNodes() {
  let text = "";
  for (const line of "abcde") {
    for (let step = 0; step < 10; step++) {
      text += `tr ${line}_work${step} [${step + 1},${2 * step + 3}] ${line}_stock${step} -> ${line}_stock${(step + 1) % 10}\n`;
    }
    text += `pl ${line}_stock0 (${line === "a" ? 12 : 2})\n`;
  }
  return text;
}

/** Checks every text that can be seen, and gives the number of names among them. */
async function assertLegible(page) {
  await page.waitForTimeout(250);
  const { texts, canvas } = await page.evaluate(() => {
    const texts = [...document.querySelectorAll("#canvas text")]
      .filter((text) => getComputedStyle(text).display !== "none")
      .map((text) => ({
        words: text.firstChild.textContent,
        isName: text.classList.contains("name"),
        size: Number.parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a,
        box: text.getBoundingClientRect().toJSON(),
      }));
    return { texts, canvas: document.querySelector("#canvas").getBoundingClientRect().toJSON() };
  });
  // The box of a text includes the outline that sets it off from the arcs.
  const overlap = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]) > 4;
  for (const [index, { words, size, box }] of texts.entries()) {
    assert.ok(size > 10.95, `${words} has ${size} px`);
    const isInside =
      box.left >= canvas.left && box.right <= canvas.right && box.top >= canvas.top && box.bottom <= canvas.bottom;
    assert.ok(isInside, `${words} leaves the canvas`);
    for (const other of texts.slice(index + 1)) {
      const meets = overlap(box, other.box, "left", "right") && overlap(box, other.box, "top", "bottom");
      assert.ok(!meets, `${words} overlaps ${other.words}`);
    }
  }
  return texts.filter((text) => text.isName).length;
}

for (const [title, text] of [
  ["cell-2", data("cell-2.net")],
  ["line-10-3", data("line-10-3.net")],
  ["a net of 100 nodes", hundredNodes()],
]) {
  scenario(`${title} is legible as it opens, and at any zoom`, opening(text), async (editor, page) => {
    await editor.sees("#canvas", "date");
    const nodes = await page.locator(".node").count();
    const names = await assertLegible(page);
    assert.ok(names >= 0.6 * nodes, `${names} of ${nodes} names show`);
    for (const key of ["-", "-", "-", "0", "+", "+", "+", "ArrowLeft", "0", "f", "Shift+F", "0"]) {
      await page.keyboard.press(key);
      assert.ok((await assertLegible(page)) > 0);
    }
    assert.ok((await assertLegible(page)) >= 0.9 * nodes);
    assert.ok((await page.locator("#canvas").boundingBox()).height > 650);
  });
}

scenario(
  "copies are turned off and on, and what is left out shows on hover",
  opening(data("cell-2.net")),
  async (editor, page) => {
    const id = await editor.node("robot").getAttribute("data-id");
    const copies = () => page.locator(`.copy[data-id="${id}"]`);
    const count = await copies().count();
    assert.ok(count > 10);
    await page.keyboard.press("0");
    await editor.click("robot");
    await editor.press("Draw it once");
    await copies().first().waitFor({ state: "detached" });
    await editor.press("Lay out");
    await editor.sees("#hint", "Drag to move");
    assert.equal(await copies().count(), 0);
    await editor.press("Draw copies");
    await copies()
      .nth(count - 1)
      .waitFor();
    await editor.press("Lay out");
    await editor.sees("#hint", "Drag to move");
    for (let step = 0; step < 3; step++) await page.keyboard.press("-");
    await editor.sees("#canvas", "date");
    const name = await page.locator(".node.transition:has(.spare)").first().getAttribute("data-name");
    await page.mouse.move(...(await editor.centre(name)));
    await editor.sees("#peek", new RegExp(`${name}.*date`));
  },
);
