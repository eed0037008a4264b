// Systems as tables.

import assert from "node:assert/strict";
import { example, scenario } from "./scenario.js";

const found = (page, column) => page.locator(`[data-table=steps] [data-answer=${column}]`);

scenario("a task table is pasted, repaired and saved, and assess agrees", {}, async (editor, page) => {
  await editor.press("a task table");
  const sheet = example("ecu.csv")
    .replace(/^#.*\n/, "")
    .replaceAll(",", "\t");
  await editor.paste(page.getByLabel("flow, row 1"), sheet);
  await editor.sees("#summary", "Missed: the deadline of log");
  await editor.sees(found(page, "margin"), "-2 (25%)");
  await editor.sees("[data-table=resources]", "29% to 56%");
  await editor.press("[4.5,15] MISSED");
  await editor.sees("#story svg", /ends after 15 ms.*deadline/s);
  await page.getByLabel("time, row 4").fill("[4.5,6]");
  await editor.sees("#summary", "Every requirement is met");
  await editor.press("Save");
  await page.getByRole("textbox", { name: "Save as" }).fill("ecu.toml");
  await page.keyboard.press("Enter");
  await editor.sees("#file-name", /^ecu.toml$/);
  const shown = (await found(page, "response").allTextContents()).filter(Boolean);
  const printed = [...editor.run("assess", "ecu.toml").matchAll(/^ {2}\w+ +(\[\S+) +\d+ (met|MISSED)/gm)];
  assert.equal(shown.length, 4);
  assert.deepEqual(
    shown,
    printed.map((own) => `${own[1]} ${own[2]}`),
  );
  await editor.sees("#story svg", "ends after 10 ms");
});

scenario("a routing sheet takes rows without headings, and its net is read-only", {}, async (editor, page) => {
  await editor.press("a routing sheet");
  await editor.sees(found(page, "cycle"), "met");
  await editor.paste(page.getByLabel("flow, row 3"), "shaft\tturn\tlath\t[18,20]\t\t1\n");
  await editor.sees("#summary", /shaft.*lathe/);
  await page.getByLabel("on, row 3").fill("lathe");
  await editor.sees(found(page, "response").nth(2), "[");
  await editor.press("Net");
  await editor.sees(editor.node("gear_done"), "date");
  await page.keyboard.press("Control+a");
  await page.keyboard.press("Delete");
  await editor.sees("#hint", "built from the tables");
  await editor.press("Tables");
  await editor.sees(found(page, "response").nth(2), "[");
  await editor.press("Net");
  await editor.sees(editor.node("gear_done"), "date");
});

const STEERING = { args: ["a.toml"], files: { "a.toml": example("steering.toml") } };

scenario("a chain has its answers and its run, and an edit changes one line", STEERING, async (editor, page) => {
  await editor.press("[4.5,20[ MISSED");
  await editor.sees("#story", "old when it is replaced");
  await page.locator("[data-table=chains] [name=deadline]").first().fill("20");
  await editor.sees("#summary", "Every requirement is met");
  await page.keyboard.press("Control+s");
  await editor.sees("#file-name", /^a.toml$/);
  assert.equal(editor.read("a.toml"), example("steering.toml").replace("deadline = 18", "deadline = 20"));
});
