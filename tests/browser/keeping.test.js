// What the user wrote and asked is kept, and what the editor says is true.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { example, retype, scenario } from "./scenario.js";

const opening = (name, text) => ({ args: [name], files: { [name]: text } });
const LINK = readFileSync("tests/data/lossy-link.toml", "utf8");
const CELL = `const T = 20\n${example("cell.net").replace(/^(tr wash.*)$/m, "\n# The washer is new.\n$1  # measured")}`;

for (const [name, text, node, old] of [
  ["a.net", CELL, "wash", "[10,14]"],
  [
    "a.toml",
    LINK.replace('"[1,3]"', '"[1,3]" # one way').replace("[transitions.recv]", "# The far end.\n$&"),
    "recv",
    "[1,3]",
  ],
]) {
  scenario(`an edit of ${name} changes one line and no comment`, opening(name, text), async (editor, page) => {
    await retype(editor, node, "value", "[1,19]");
    await page.keyboard.press("Control+s");
    await editor.sees("#hint", "Saved");
    assert.equal(editor.read(name), text.replace(old, "[1,19]"));
  });
}

scenario(
  "the run that misses a deadline does, in the replay and the report",
  opening("a.toml", LINK),
  async (editor, page) => {
    await editor.tab("Delay");
    await page.locator("#measure-of").selectOption("next");
    await page.locator("#measure-from").selectOption({ label: "send" });
    await page.locator("#measure-to").selectOption({ label: "getack" });
    await page.locator("#measure-deadline").fill("15");
    await editor.sees("#measure-verdict", "not guaranteed");
    await editor.press("Export…");
    const [download] = await Promise.all([page.waitForEvent("download"), editor.press("Report")]);
    const report = readFileSync(await download.path(), "utf8");
    assert.match(report, /past the deadline of 15/);
    assert.doesNotMatch(report, /within the deadline/);
    await editor.press("▶ Replay: the run that misses the deadline");
    await editor.sees("#chart", "past the deadline of 15");
    await editor.sees("#step", "fired");
    assert.ok(Number(await page.locator("#clock").textContent()) > 15);
  },
);

scenario("a name that is taken is refused whole, with the reason", opening("a.toml", LINK), async (editor, page) => {
  await editor.click("lose");
  const name = page.locator("#form [name=Name]");
  await name.selectText();
  await page.keyboard.type("recv");
  await page.keyboard.press("Tab");
  await editor.sees("#form", "Another transition has that name. It stays lose.");
  assert.equal(await name.inputValue(), "lose");
  await editor.sees("#dates th", "does that firing come?");
});

scenario(
  "questions outlive a reload, follow edits, and are saved for assess",
  opening("a.net", CELL),
  async (editor, page) => {
    await editor.tab("Delay");
    await page.locator("#measure-from").selectOption({ label: "load" });
    await page.locator("#measure-to").selectOption({ label: "gauge" });
    await page.locator("#measure-deadline").fill("3*T");
    await editor.sees("#measure-verdict", /^met/);
    await page.reload();
    await editor.sees("#measure-verdict", /^met/);
    await editor.press("Keep as a requirement");
    await page.getByLabel("The transition or the condition").fill("gauge");
    await editor.press("Add");
    const isKept = (response) =>
      response.url().endsWith("draft") && response.request().postData().includes('"deadline":"40"');
    await Promise.all([page.waitForResponse(isKept), page.getByLabel("deadline, row 2").fill("40")]);
    await page.reload();
    await editor.sees("#tab-requirements", "2 met");
    await retype(editor, "gauge", "name", "check");
    await retype(editor, "mill", "value", "[20,30]");
    await editor.sees("#tab-requirements", "1 missed");
    await editor.tab("Requirements");
    await editor.sees("#requirements", /\[38,58\] met[\s\S]*\[27,41\] MISSED/);
    await editor.press("Save");
    await editor.sees("#banner", "a.requirements.toml");
    assert.match(
      editor.run("assess", "a.requirements.toml"),
      /delay1 .*\[38,58\] +60 +met[\s\S]*cycle1 .*check.*40 +MISSED/,
    );
  },
);

scenario(
  "a warning marks its nodes, and a tie is drawn and reversed",
  opening("a.net", "tr a [1,1] p ->\ntr b [1,1] p ->"),
  async (editor, page) => {
    await editor.sees("#problems", "double-click a place");
    await editor.click("p");
    await page.getByLabel("Tokens").fill("1");
    await page.locator("#stroke").selectOption("tie");
    await editor.drag(await editor.centre("a"), await editor.centre("b"));
    await editor.sees(editor.node("b"), "date never");
    await editor.press("Select");
    await editor.click("a");
    await page.keyboard.press("n");
    await editor.press("Reverse");
    await editor.sees(editor.node("a"), "date never");
    await editor.tab("Text");
    await page.locator("#typed").fill("tr a [1,1] p -> buffer\ntr b [1,1] bufer ->\npl p (1)");
    await page.locator(".warned[data-name=bufer]").waitFor();
    assert.equal(await page.locator(".warned[data-name=p]").count(), 0);
  },
);
