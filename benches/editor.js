// How smoothly the editor drags a large net, and how soon answers follow an edit. `PETRIVAL` names the binary.

import { readFileSync } from "node:fs";
import { launch, open } from "../tests/browser/harness.js";

const NODES = 500;
const COLUMNS = 25;

function summary(times) {
  const sorted = times.toSorted((a, b) => a - b);
  const at = (share) => sorted[Math.floor(share * (sorted.length - 1))].toFixed(1);
  return `median ${at(0.5)} ms, 95% ${at(0.95)} ms, most ${at(1)} ms, of ${sorted.length}`;
}

/** A ring, laid along rows. */
function ring() {
  const position = (index) => {
    const [row, along] = [Math.floor(index / COLUMNS), index % COLUMNS];
    return [100 * (row % 2 ? COLUMNS - 1 - along : along), 120 * row];
  };
  const file = { version: 1, places: {}, transitions: {} };
  for (let index = 0; index < NODES / 2; index++) {
    file.places[`p${index}`] = { tokens: Number(index % 10 === 0), position: position(2 * index) };
    const arcs = { in: `p${index}`, out: `p${(index + 1) % (NODES / 2)}` };
    file.transitions[`t${index}`] = { interval: `[1,${2 + (index % 7)}]`, ...arcs, position: position(2 * index + 1) };
  }
  return JSON.stringify(file);
}

/** The times between frames while the pointer moves once in each. */
async function frames(editor, button) {
  const { page } = editor;
  const [x, y] = await editor.centre("t131");
  await page.mouse.move(x, y);
  await page.mouse.down({ button });
  const times = await page.evaluate(
    async ([x, y]) => {
      const [canvas, times] = [document.querySelector("#canvas"), []];
      let before = await new Promise(requestAnimationFrame);
      for (let step = 1; step <= 200; step++) {
        const [clientX, clientY] = [x + 120 * Math.sin(step / 16), y + 60 * Math.sin(step / 8)];
        canvas.dispatchEvent(new PointerEvent("pointermove", { clientX, clientY }));
        const now = await new Promise(requestAnimationFrame);
        times.push(now - before);
        before = now;
      }
      return times;
    },
    [x, y],
  );
  await page.mouse.up({ button });
  return summary(times);
}

async function dragging(browser) {
  const editor = await open(browser, { args: ["ring.json"], files: { "ring.json": ring() } });
  await editor.sees(editor.node("t131"), "cycle");
  await editor.page.getByLabel("Snap").uncheck();
  await editor.page.keyboard.press("0");
  for (const [view, zooms] of [
    ["all in view", 0],
    ["near enough to read", 5],
  ]) {
    for (let count = 0; count < zooms; count++) await editor.page.keyboard.press("+");
    await editor.page.keyboard.press("Escape");
    await editor.page.keyboard.press("Escape");
    console.log(`${NODES} nodes, ${view}, a frame of dragging one: ${await frames(editor, "left")}`);
    console.log(`${NODES} nodes, ${view}, a frame of panning: ${await frames(editor, "middle")}`);
    await editor.page.keyboard.press("Control+a");
    console.log(`${NODES} nodes, ${view}, a frame of dragging all: ${await frames(editor, "left")}`);
  }
  await editor.close();
}

/** From a change of an interval to the frame that shows the answers. Without a transition, it is that of a system's first step. */
async function answering(browser, name, transition) {
  const [field, answer] = transition
    ? ["input[name=Interval]", "#canvas :is(.figure, .enclosure)"]
    : ["input[name=time]", "[data-answer=response] button"];
  const editor = await open(browser, { args: [name], files: { [name]: readFileSync(`examples/${name}`) } });
  if (transition) await editor.click(transition);
  const times = await editor.page.evaluate(
    async ([field, answer, isNet]) => {
      const [input, times] = [document.querySelector(field), []];
      for (let step = 0; step < 40; step++) {
        await new Promise((resolve) => setTimeout(resolve, 100));
        const start = performance.now();
        input.value = isNet ? `[5,${20 + step}]` : `[0.5,${(100 + step) / 100}]`;
        input.dispatchEvent(new Event("input"));
        do await new Promise(requestAnimationFrame);
        while (!document.querySelector(answer));
        times.push(performance.now() - start);
      }
      return times;
    },
    [field, answer, Boolean(transition)],
  );
  console.log(`${name}, from an edit to its answers: ${summary(times)}`);
  await editor.close();
}

const browser = await launch();
await dragging(browser);
for (const [name, transition] of [
  ["cell.net", "mill"],
  ["robot-line.net", "work1"],
  ["inversion.net", "unlockH"],
  ["ecu.csv"],
  ["shop.toml"],
]) {
  await answering(browser, name, transition);
}
await browser.close();
