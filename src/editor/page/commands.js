// Everything that a button or a key can do.

import * as canvas from "./canvas.js";
import * as dialog from "./dialog.js";
import { find, html, options } from "./dom.js";
import * as edits from "./edits.js";
import * as files from "./files.js";
import * as form from "./form.js";
import * as game from "./game.js";
import { angleBetween, bearing, distance } from "./geometry.js";
import { edit } from "./inplace.js";
import { timeSelection } from "./measure.js";
import * as panels from "./panels.js";
import * as pointer from "./pointer.js";
import * as selection from "./selection.js";
import * as store from "./store.js";
import * as system from "./system.js";
import * as tools from "./tools.js";
import * as viewport from "./viewport.js";

/**
 * A command with several keys is told which one it was. `shown` stands for them in the help.
 * @typedef {{keys: string[], shown?: string, about: string, run: (key: number) => unknown, whileTyping?: true}} Command
 */

const ARROWS = ["ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown"];
/** @type {Point[]} */
const DIRECTIONS = [
  [-1, 0],
  [1, 0],
  [0, -1],
  [0, 1],
];

/** @param {number} key @returns {Point} */
const direction = (key) => DIRECTIONS[key] ?? [0, 0];

/** @param {number | undefined} id @param {boolean} isAdded */
function pick(id, isAdded) {
  if (id === undefined) return;
  selection.set(isAdded ? [...selection.ids(), id] : [id]);
  viewport.reveal(canvas.centreOf(id) ?? viewport.centre());
  tools.hint(
    `Selected: ${
      selection
        .nodes()
        .map((node) => node.name)
        .join(", ") || "an arc"
    }.`,
  );
}

/** @param {Point} towards @param {boolean} isAdded */
function pickNearest(towards, isAdded) {
  const from = selection.nodes().at(-1)?.at;
  const cost = (/** @type {NetNode} */ { at }) => {
    if (!from) return distance(viewport.centre(), at);
    const aside = angleBetween(bearing(from, at), bearing([0, 0], towards));
    return aside < 1.4 && at !== from ? distance(from, at) * (1 + 2 * aside) : Infinity;
  };
  const candidates = store.sheet().nodes.filter((node) => cost(node) < Infinity);
  pick(candidates.sort((a, b) => cost(a) - cost(b))[0]?.id, isAdded);
}

/** Each node is followed by the arcs that leave it. @param {number} step */
function pickNext(step) {
  const { nodes, arcs } = store.sheet();
  const ranks = new Map(nodes.map((node, index) => [node.id, index]));
  const rank = (/** @type {NetNode | NetArc} */ own) => ranks.get("from" in own ? own.from : own.id) ?? 0;
  const order = [...nodes, ...arcs].sort((a, b) => rank(a) - rank(b));
  const index = order.findIndex((own) => own.id === selection.last());
  pick(order.at((Math.max(index, step > 0 ? -1 : 0) + step) % order.length)?.id, false);
}

async function pickByName() {
  const { nodes } = store.sheet();
  const names = html("datalist", { id: "proposals" }, ...options(nodes.map((node) => [node.name, node.kind])));
  const { choice, text } = await dialog.prompt(
    "Find a node",
    ["Shift+Enter adds it to the selection.", names],
    ["Select", "Add"],
  );
  if (!choice) return;
  const found =
    nodes.find((node) => node.name === text) ??
    nodes.find((node) => node.name.toLowerCase().includes(text.toLowerCase()));
  if (found) pick(found.id, choice === "Add");
  else tools.hint(`No name has "${text}" in it.`);
}

function activate() {
  const node = selection.nodes().at(-1);
  if (game.isOn() && node?.kind === "transition") game.fire(node.name);
  else edit(selection.last(), "name");
}

function back() {
  const stage = find("#stage", HTMLElement);
  if (document.activeElement === stage) {
    pointer.cancel();
    if (tools.current() === "select") selection.set([]);
    else tools.choose("select");
  }
  stage.focus();
}

/** @param {import("./tools.js").Tool} tool */
function take(tool) {
  if (game.isOn() && tool !== "select") panels.show("dates");
  pointer.cancel();
  tools.choose(tool);
}

/** @param {Command[]} commands */
function help(commands) {
  const row = (/** @type {Command} */ { keys, shown, about }) =>
    html("tr", {}, html("td", {}, html("kbd", {}, shown ?? keys.join(", "))), html("td", {}, about));
  const about = "On a Mac, ⌘ does what Ctrl does. To pan with the mouse, use the wheel, another button, or Space.";
  return dialog.ask("Keys", [about, html("table", {}, ...commands.map(row))], []);
}

/** @param {Example[]} examples */
export function commands(examples) {
  /** @type {Record<string, Command>} */
  const all = {
    select: { keys: ["V"], about: "Select and move", run: () => take("select") },
    place: { keys: ["P"], about: "Click to add places", run: () => take("place") },
    transition: { keys: ["T"], about: "Click to add transitions", run: () => take("transition") },
    arc: { keys: ["A"], about: "Drag to add arcs", run: () => take("arc") },
    add: {
      keys: ["Shift+P", "Shift+T"],
      about: "Add a place or a transition, after the selected node",
      run: (key) => edit(edits.addBeside(key === 0 ? "place" : "transition")?.id, "name"),
    },
    connect: {
      keys: ["C"],
      about: "Connect the selected nodes, in the order of picking",
      run: () => edits.connect(selection.nodes()),
    },
    rename: { keys: ["Enter", "F2"], about: "Rename, or in a game fire", run: activate },
    value: {
      keys: ["E"],
      about: "Change the tokens, the interval or the weight",
      run: () => edit(selection.last(), "value"),
    },
    properties: { keys: ["I"], about: "Go to the properties", run: form.focus },
    remove: {
      keys: ["Delete", "Backspace"],
      about: "Delete, or in a game take back a step",
      run: () => (game.isOn() ? game.takeBack() : edits.remove()),
    },
    nudge: {
      keys: ARROWS,
      shown: "arrows",
      about: "Move the selection, or else pan",
      run: (key) => edits.nudge(direction(key)),
    },
    near: {
      keys: ARROWS.map((own) => `Ctrl+${own}`),
      shown: "Ctrl+arrows",
      about: "Select the next node that way",
      run: (key) => pickNearest(direction(key), false),
    },
    also: {
      keys: ARROWS.map((own) => `Shift+${own}`),
      shown: "Shift+arrows",
      about: "Select it as well",
      run: (key) => pickNearest(direction(key), true),
    },
    next: {
      keys: ["N", "Shift+N"],
      about: "Select the next or the previous node or arc",
      run: (key) => pickNext(key === 0 ? 1 : -1),
    },
    find: { keys: ["/"], about: "Select by name", run: pickByName },
    everything: {
      keys: ["Ctrl+A"],
      about: "Select all",
      run: () => selection.set(store.sheet().nodes.map((node) => node.id)),
    },
    copy: { keys: ["Ctrl+C"], about: "Copy", run: edits.copy },
    cut: { keys: ["Ctrl+X"], about: "Cut", run: () => [edits.copy(), edits.remove()] },
    paste: { keys: ["Ctrl+V"], about: "Paste", run: edits.paste },
    duplicate: { keys: ["Ctrl+D"], about: "Duplicate", run: () => [edits.copy(), edits.paste()] },
    undo: { keys: ["Ctrl+Z"], about: "Undo", run: store.undo },
    redo: { keys: ["Ctrl+Y", "Ctrl+Shift+Z"], about: "Redo", run: store.redo },
    layOut: { keys: ["L"], about: "Lay out", run: edits.layOut },
    spread: {
      keys: ["S", "Shift+S"],
      about: "Spread the nodes out, or draw them together",
      run: (key) => edits.spread(key === 0 ? 1.25 : 0.8),
    },
    zoomIn: { keys: ["+", "="], about: "Zoom in", run: () => viewport.zoom(1.25) },
    zoomOut: { keys: ["-"], about: "Zoom out", run: () => viewport.zoom(0.8) },
    fit: { keys: ["0"], about: "Show the whole net", run: () => viewport.fit() },
    time: { keys: ["D"], about: "Time the selected transitions or place", run: timeSelection },
    panel: {
      keys: [..."123456789"],
      shown: "1 to 9",
      about: "Show a panel",
      run: (key) => panels.show(panels.PANELS[key]?.[0] ?? "dates"),
    },
    foldPanels: { keys: ["F"], about: "Fold the panels away, or bring them back", run: () => panels.fold() },
    foldProperties: {
      keys: ["Shift+F"],
      about: "Fold the properties away, or bring them back",
      run: () => form.fold(),
    },
    tasks: { keys: ["Shift+K"], about: "Start a task table", run: () => system.start("tasks") },
    routings: { keys: ["Shift+R"], about: "Start a routing sheet", run: () => system.start("routings") },
    save: { keys: ["Ctrl+S"], about: "Save", run: files.save, whileTyping: true },
    saveAs: { keys: ["Ctrl+Shift+S"], about: "Save under a new name", run: files.saveAs, whileTyping: true },
    export: { keys: ["X"], about: "Export the picture or the report", run: files.exportAs },
    examples: { keys: ["O"], about: "Open an example", run: () => files.chooseExample(examples) },
    back: {
      keys: ["Escape"],
      about: "Go back to the sheet, put the tool down, select nothing",
      run: back,
      whileTyping: true,
    },
    help: { keys: ["?"], about: "Show the keys", run: () => help(Object.values(all)) },
  };
  return all;
}
