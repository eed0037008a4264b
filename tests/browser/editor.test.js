// The editor as its user meets it. `PETRIVAL` names the binary.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { example, retype, scenario } from "./scenario.js";

const CELL = { args: ["cell.net"], files: { "cell.net": example("cell.net") } };

async function keys(page, ...sequence) {
  for (const key of sequence) await (key.startsWith("'") ? page.keyboard.type(key.slice(1)) : page.keyboard.press(key));
}

scenario("the tutorial's cell is drawn, changed, replayed and saved", {}, async (editor, page) => {
  const put = async (name, value, x, y) => {
    await page.mouse.click(x, y);
    await keys(page, `'${name}`, "Tab", `'${value}\n`);
  };
  await editor.press("▮ Transition");
  const tasks = { load: "[4,6]", mill: "[20,28]", unload: "[3,5]", wash: "[10,14]", gauge: "[5,9]" };
  for (const [index, [name, interval]] of Object.entries(tasks).entries())
    await put(name, interval, 160 + 200 * index, 280);
  await editor.press("○ Place");
  for (const [index, name] of ["loaded", "milled", "dirty", "clean"].entries())
    await put(name, "", 260 + 200 * index, 280);
  await put("mill_free", 1, 360, 140);
  await put("pallets", 2, 560, 440);
  await editor.press("→ Arc");
  for (const chain of [
    "pallets load loaded mill milled unload dirty wash clean gauge pallets",
    "unload mill_free load",
  ]) {
    const names = chain.split(" ");
    for (const [index, to] of names.slice(1).entries())
      await editor.drag(await editor.centre(names[index]), await editor.centre(to));
  }
  await editor.sees(editor.node("gauge"), /date \[42,62\].*cycle \[27,39\]/);
  assert.deepEqual(await page.locator(".node.critical .name").allTextContents(), [
    "load",
    "mill",
    "unload",
    "loaded",
    "milled",
    "mill_free",
  ]);

  await editor.press("Select");
  await retype(editor, "mill", "value", "[20,38]");
  await editor.sees(editor.node("gauge"), "cycle [27,49]");
  await page.keyboard.press("Control+z");
  await editor.sees(editor.node("gauge"), "cycle [27,39]");

  await editor.click("mill");
  await page.keyboard.down("Shift");
  await editor.click("gauge");
  await page.keyboard.up("Shift");
  await editor.press("Time the delay");
  await page.getByLabel("Deadline").fill("25");
  await editor.sees("#measure", /not guaranteed[\s\S]*\[18,28\]/);
  await editor.press("▶ Replay: the run that misses the deadline");
  await editor.sees("#chart", "3 past the deadline of 25");
  await editor.sees("#step", "6 of 6: gauge fired");
  assert.equal(await page.locator("#clock").textContent(), "52");
  await keys(page, "Home", "ArrowRight", "ArrowRight");
  await editor.sees("#step", "2 of 6: mill fired");
  await editor.node("milled").locator(".token").waitFor();

  await editor.press("Save");
  await page.getByRole("textbox", { name: "Save as" }).fill("line.toml");
  await page.keyboard.press("Enter");
  await editor.sees("#file-name", /^line.toml$/);
  assert.match(editor.run("bounds", "line.toml", "--of", "gauge"), /gauge +\[42,62\] +guaranteed +\[27,39\]/);
  assert.match(editor.read("line.toml"), /mill_free = \{ tokens = 1, position = \[360/);
});

scenario("a net is made, copied and played from the keyboard", {}, async (editor, page) => {
  await keys(page, "Shift+P", "'todo", "Tab", "'2\n", "Shift+T", "'work", "Tab", "'2,5\n", "Shift+P", "'done\n");
  await editor.sees(editor.node("work"), "date [2,5]");
  await keys(page, "Control+ArrowLeft", "Shift+ArrowLeft", "c");
  await editor.sees(editor.node("work"), "cycle [2,5]");
  await keys(page, "Control+a", "Control+c", "Control+v", "ArrowDown");
  await editor.sees(editor.node("work1"), "cycle [2,5]");
  await keys(page, "Delete", "/", "'todo\n");
  await editor.sees("#hint", "Selected: todo");
  await keys(page, "n", "e", "'3\n");
  await editor.sees(editor.node("work"), "date never");
  await keys(page, "e", "'7", "Escape", "Control+z", "Control+z", "Control+y", "8");
  await page.waitForFunction(
    () => document.querySelector("#typed").value === "tr work [2,5] todo -> todo done\npl todo (2)\n",
  );
  await keys(page, "7", "Escape", "n", "n", "n");
  await editor.sees("#hint", "Selected: work");
  await keys(page, "Enter", "Enter");
  await editor.sees("#history", "work at 2, work at 4");
});

scenario("the text and the drawing follow each other", CELL, async (editor, page) => {
  await editor.tab("Text");
  const [text, before] = [page.locator("#typed"), await editor.centre("mill")];
  assert.equal(await text.inputValue(), example("cell.net"));
  await text.fill(example("cell.net").replace("[20,28]", "[20,"));
  await editor.sees("#text-fault", "Line 4:");
  assert.equal(await page.locator("#gutter mark").textContent(), "4\n");
  assert.equal(await page.locator(".figure").count(), 0);
  await text.fill(`const T = 30\n${example("cell.net").replace("[20,28]", "[20,T]")}`);
  await editor.sees(editor.node("mill"), "cycle [27,41]");
  assert.deepEqual(await editor.centre("mill"), before);
  await page.getByRole("textbox", { name: "Constants" }).fill("T = 40");
  await editor.sees(editor.node("mill"), "cycle [27,51]");
  await page.waitForFunction(() => document.querySelector("#typed").value.startsWith("const T = 40\n# A production"));
  await editor.click("pallets");
  await page.getByLabel("Capacity").fill("1");
  await editor.sees("#problems", "2 tokens exceed its capacity of 1");
  await page.locator(".faulty[data-name=pallets]").waitFor();
  await page.getByLabel("Capacity").fill("2");
  await editor.sees("#text-note", "shown as TOML");
});

scenario("an answer that comes after an edit is not shown, and its request is given up", CELL, async (editor, page) => {
  await editor.sees(editor.node("mill"), "cycle [27,39]");
  const [held, abandoned] = [[], []];
  page.on("requestfailed", (request) => abandoned.push(request));
  await page.route("**/answer", (route) => held.push(route));
  await editor.click("mill");
  for (const interval of ["[1,1]", "[50,50]"]) {
    await Promise.all([
      page.waitForRequest("**/answer"),
      page.getByRole("textbox", { name: "Interval" }).fill(interval),
    ]);
    await editor.sees(editor.node("mill"), interval);
    assert.doesNotMatch(await page.locator("#canvas, #dates").allTextContents().then(String), /cycle/);
  }
  await held[1].continue();
  await editor.sees(editor.node("mill"), "cycle [57,61]");
  await held[0].continue();
  assert.ok(abandoned.includes(held[0].request()));
  await editor.sees(editor.node("mill"), "cycle [57,61]");
});

scenario("a click in the game waits, fires or is refused, and is taken back", CELL, async (editor) => {
  await editor.tab("Play");
  await editor.sees(editor.node("load"), "in [4,6]");
  for (const name of ["load", "mill", "unload", "wash"]) await editor.click(name);
  await editor.sees("#refusal", "load must fire first, in [4,6]");
  await editor.sees("#clock", /^27$/);
  await editor.press("Take back");
  await editor.sees("#clock", /^24$/);
});

scenario("each panel answers, also for an example with colours", CELL, async (editor, page) => {
  for (const [tab, text] of [
    ["Verdicts", /deadlock\s*no/],
    ["Closed form", "does not reduce"],
    ["Class graph", "7 classes"],
    ["Steady state", "No answer"],
  ]) {
    await editor.tab(tab);
    await editor.sees("section:visible", text);
  }
  const choose = async (name) => {
    await editor.press("Examples…");
    await page.locator(".example", { hasText: name }).click();
  };
  await choose("repair.toml");
  await editor.sees("#steady", "throughput");
  await choose("philosophers.net");
  await editor.tab("Verdicts");
  await editor.press("▶ Replay: deadlock");
  await page.locator("#chart svg").waitFor();
  await choose("job-shop.toml");
  await editor.sees("#form", "shown unfolded");
  await editor.tab("Text");
  await keys(page, "Escape", "Control+a", "Delete");
  await editor.sees("#hint", "Change it in the Text panel");
  assert.equal(await page.locator("#typed").inputValue(), example("job-shop.toml"));
});

scenario("what a format would lose is named, and ours is offered", CELL, async (editor, page) => {
  await retype(editor, "wash", "name", "rinse");
  const [x, y] = await editor.centre("rinse");
  await editor.drag([x, y], [x, y - 60]);
  await page.keyboard.press("Control+s");
  await editor.sees("dialog", "it drops the positions");
  await editor.press("Save as cell.toml");
  await editor.sees("#file-name", /^cell.toml$/);
  assert.equal(editor.read("cell.net"), example("cell.net"));
  assert.match(editor.read("cell.toml"), /^# A production cell[\s\S]*\[transitions.rinse\][\s\S]*position/);
  for (const [product, content] of [
    ["Picture", /<svg[\s\S]*rinse/],
    ["Report", /<h1>cell<[\s\S]*\[27,39\]/],
  ]) {
    await editor.press("Export…");
    const [download] = await Promise.all([page.waitForEvent("download"), editor.press(product)]);
    assert.match(readFileSync(await download.path(), "utf8"), content);
  }
});

scenario("unsaved work outlives a reload, and a change on disk is noticed", CELL, async (editor, page) => {
  const isKept = (response) => response.url().endsWith("draft") && response.request().postData().includes("[20,30]");
  await Promise.all([page.waitForResponse(isKept), retype(editor, "mill", "value", "[20,30]")]);
  await page.reload();
  await editor.sees(editor.node("mill"), "cycle [27,41]");
  await editor.sees("#file-name", "cell.net •");
  const theirs = example("cell.net").replace("[20,28]", "[20,50]");
  editor.write("cell.net", theirs);
  await editor.sees("#banner", "cell.net was changed on disk");
  await editor.press("Save");
  await editor.sees("dialog", "is left as it is");
  await editor.press("Cancel");
  assert.equal(editor.read("cell.net"), theirs);
  await editor.press("Load it");
  await editor.sees(editor.node("mill"), "cycle [27,61]");
  await editor.press("Undo");
  await editor.sees(editor.node("mill"), "cycle [27,41]");
});

scenario(
  "a shared robot beside the critical cycle is not picked out",
  { args: ["a.net"], files: { "a.net": example("robot-line.net") } },
  async (_, page) => {
    await page.locator(".critical[data-name=pallets]").waitFor();
    assert.equal(await page.locator(".critical[data-name=robot]").count(), 0);
  },
);

const MARKUP = '<img src=x onerror="alert(1)"><b>&amp;';
const AWKWARD = `tr {${MARKUP}} [1,2] {${MARKUP}p} -> __proto__\ntr 7 [1,1] __proto__ -> {${MARKUP}p}\npl {${MARKUP}p} (1)\n`;

scenario("names stay text in every panel", { args: ["a.net"], files: { "a.net": AWKWARD } }, async (editor, page) => {
  const holds = async (where) => {
    await editor.sees(where, MARKUP.slice(0, 30));
    assert.equal(await page.locator("img, b:not(#welcome b)").count(), 0);
  };
  await editor.sees(editor.node("7"), "cycle [2,3]");
  await holds("#canvas");
  for (const tab of ["Dates", "Verdicts", "Closed form", "Class graph", "Play"]) {
    await editor.tab(tab);
    await holds("section:visible");
  }
  await editor.tab("Delay");
  await editor.click(MARKUP);
  await holds("#measure .answer");
  await editor.press("▶ Replay: the latest run");
  await holds("#chart");
});
